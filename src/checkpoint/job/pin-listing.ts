import { encryptedByClient } from '../../stores/s3/client-encryption.ts';
import type { Finding } from '../findings/finding.ts';
import { resolveFolderMarkers } from '../folder/folder-markers.ts';
import { isMarkerFile } from '../folder/own-files.ts';
import { isSidecar } from '../folder/sidecars.ts';
import type { Snapshot } from '../folder/snapshot.ts';
import { unfinishedIn } from '../folder/unfinished.ts';
import { kindOf, notACheckpoint, type AnyCheckpoint } from '../kinds/index.ts';
import { fileSink } from '../sink/index.ts';

/** What a folder is read as. An input or an output is `data`, which may be a file sink. `anything` is not looked into. */
export type Holding = 'checkpoint' | 'data' | 'anything';

export interface Pinned {
  /** Undefined if the tree holds none; where one is expected, `findings` then says so. */
  checkpoint?: AnyCheckpoint;
  /** The tree as it was listed. */
  listed: Snapshot;
  /** What holds for any kind of tree: not a checkpoint, still running, half copied. */
  findings: Finding[];
  /** The tree has been seen to change. */
  running: boolean;
}

/** Pins one listing, without asking whether the tree has changed since. */
export async function pinListing(listed: Snapshot, live: boolean): Promise<Pinned> {
  const { snapshot, findings } = resolveFolderMarkers(listed);
  const unfinished = await unfinishedIn(listed);
  // A sidecar is written apart from its file, so those of a running job cannot be trusted; none is needed.
  const own = snapshot.edit({ omit: (entry) => isMarkerFile(entry) || (live && isSidecar(entry)) });
  const kind = kindOf(own.entries);
  if (!kind)
    return { listed, running: live, findings: [...unfinished, await notACheckpoint(listed.tree, own.entries)] };
  const sealed = listed.files.find(({ path }) => listed.entry(`${path}.instruction`));
  if (sealed) throw encryptedByClient(`${listed.uri}/${sealed.path}`, 'its key lies in an .instruction file beside it');
  return { checkpoint: await kind.pin(own, { live }), listed, running: live, findings: [...unfinished, ...findings] };
}

export async function pinHolding(listed: Snapshot, holds: Holding, live: boolean): Promise<Pinned> {
  if (holds === 'checkpoint' || (holds === 'data' && kindOf(listed.entries) === fileSink))
    return pinListing(listed, live);
  return { listed, running: live, findings: holds === 'data' ? await unfinishedIn(listed) : [] };
}
