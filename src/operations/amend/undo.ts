import { posix } from 'node:path';
import { edited } from '../../checkpoint/amend/amendment.ts';

import { SINK_LOG } from '../../checkpoint/sink/read/sink.ts';
import { Snapshot, type Content } from '../../checkpoint/folder/snapshot.ts';
import { InPlaceDestination } from '../../pipeline/destinations/in-place.ts';
import { batchFiles, readUndoRecord, UNDO_RECORD } from '../../pipeline/destinations/undo-record.ts';
import { pinListing } from '../../pipeline/pin.ts';
import { type TransferReport } from '../../pipeline/pipeline.ts';
import type { Planner } from '../../pipeline/plan.ts';
import { withSession, type OperationOptions } from '../../pipeline/session.ts';
import { folderTree } from '../../stores/tree.ts';
import { CkptError } from '../../support/errors.ts';
import { count } from '../../support/units.ts';
import { changeInPlace, folderToChange } from '../change-in-place.ts';
import type { RunOptions } from '../transfer-options.ts';

export interface UndoOptions extends OperationOptions, Pick<RunOptions, 'dryRun' | 'force'> {
  /** The folder of originals that a rewrite, a rewind or a repair has kept. */
  originals: string;
}

/** Puts back what a change in place has put aside, damage included. */
export function undo(options: UndoOptions): Promise<TransferReport> {
  return withSession(options, async (session) => {
    const { store, location } = await session.place(options.originals);
    const tree = folderTree(store, location.path);
    const originals = await Snapshot.of(tree);
    const { of, added, batches } = await readUndoRecord(store, location.path, originals.files);
    const place = await folderToChange(
      session,
      store.uri(posix.join(posix.dirname(location.path), posix.basename(of))),
    );
    const files = originals.files.filter(({ path }) => path !== UNDO_RECORD);
    const replace = new Map<string, Content>(
      files.map(({ path, size }) => [path, { size, open: () => originals.open(path) }]),
    );
    const mayListLogAlone = [...added, ...replace.keys()].every((path) => path.startsWith(`${SINK_LOG}/`));
    const destination = new InPlaceDestination(session, place, options.force, { mayListLogAlone });

    const planner: Planner = async ({ listed }, { force }) => {
      const known = new Set(batches);
      const newer = batchFiles(listed.files).find((path) => !known.has(path));
      if (newer !== undefined && !force) {
        throw new CkptError(
          'refused',
          `${destination.uri} has ${newer}, so the job has run since, and the originals no longer fit`,
          {
            hint: 'Go back with ckpt rewind, or restore a backup.',
          },
        );
      }
      const snapshot = edited(listed, { remove: added, replace });

      const steps = [
        `Put back ${count(files.length, 'file')} from ${tree.uri}, and take away ${count(added.length, 'added file')}.`,
      ];
      return { snapshot, checkpoint: (await pinListing(snapshot, false)).checkpoint, changes: [], steps, findings: [] };
    };
    const { dryRun, force } = options;
    return changeInPlace(session, destination, planner, { dryRun, force, shallow: true });
  });
}
