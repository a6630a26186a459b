import type { Amendment } from '../../checkpoint/amend/amendment.ts';
import { rank } from '../../checkpoint/findings/finding.ts';
import type { AnyCheckpoint } from '../../checkpoint/kinds/index.ts';
import { withFreshSidecars } from '../../checkpoint/folder/sidecars.ts';
import type { Snapshot } from '../../checkpoint/folder/snapshot.ts';
import { InPlaceDestination } from '../../pipeline/destinations/in-place.ts';
import { examine, isOnLocalDisk } from '../../pipeline/examine.ts';
import { pinListing, type Pinned } from '../../pipeline/pin.ts';
import { type TransferReport } from '../../pipeline/pipeline.ts';
import { type Planner } from '../../pipeline/plan.ts';
import type { OperationOptions, Session } from '../../pipeline/session.ts';
import { CkptError } from '../../support/errors.ts';
import { changeInPlace, folderToChange } from '../change-in-place.ts';
import { runModeOf, type RunOptions } from '../transfer-options.ts';
import { SinkEdit, type SinkReport } from './sink-edit.ts';
import { countedFor } from '../../checkpoint/findings/weigh.ts';

export interface AmendOptions extends OperationOptions, RunOptions {
  location: string;
  /** The output folder of the query's file sink, which is kept in step. */
  sink?: string;
}

export interface AmendReport extends TransferReport {
  /** The sink that `sink` named. */
  sink: SinkReport | null;
}

/** A checkpoint that is being changed where it lies, with its sink. */
export interface Workbench {
  checkpoint: AnyCheckpoint;
  sink: SinkEdit | undefined;
  /** What is wrong with a version of the checkpoint, beside the sink as it is now planned. */
  judge: (snapshot: Snapshot, deep?: boolean) => Promise<Pinned>;
}

async function judgeInPlace(
  session: Session,
  snapshot: Snapshot,
  sink: Snapshot | undefined,
  deep = false,
): Promise<Pinned> {
  const result = await pinListing(snapshot, false);
  if (!result.checkpoint) return result;
  const request = { sink: sink?.asTree(), deep, reach: session.reach, showSecrets: session.options.showSecrets };
  const { findings } = await examine(result.checkpoint, request);
  return { ...result, findings: countedFor('amend', findings) };
}

export async function amendInPlace(
  session: Session,
  options: AmendOptions,
  mayListLogAlone: boolean,
  amend: (bench: Workbench) => Promise<Amendment>,
): Promise<AmendReport> {
  const place = await folderToChange(session, options.location);
  const { uri } = place.location;
  const sink = options.sink === undefined ? undefined : await SinkEdit.open(session, options.sink, mayListLogAlone);
  const extras = { mayListLogAlone, meanwhile: async () => sink?.write(), hasMore: () => sink?.changes ?? false };
  const destination = new InPlaceDestination(session, place, options.force, extras);
  const judge: Workbench['judge'] = (snapshot, deep) => judgeInPlace(session, snapshot, sink?.snapshot, deep);
  let batch: number | undefined;

  const planner: Planner = async ({ checkpoint, listed, findings }) => {
    if (!checkpoint) return { snapshot: listed, changes: [], findings };
    if (sink && checkpoint.kind !== 'structured') {
      throw new CkptError('usage', `--sink goes with a Structured Streaming checkpoint; ${uri} is none`);
    }
    const amendment = await amend({ checkpoint, sink, judge });
    const result = await judge(amendment.snapshot);
    batch = result.checkpoint?.position?.batch;
    const told = new Set(amendment.findings.filter(({ severity }) => severity === 'error').map(({ code }) => code));
    const isNew = amendment.snapshot.files.some(({ path }) => amendment.snapshot.isReplaced(path));
    return {
      snapshot: isNew && isOnLocalDisk(uri) ? withFreshSidecars(amendment.snapshot) : amendment.snapshot,
      checkpoint: result.checkpoint,
      changes: [],
      steps: amendment.steps,
      findings: rank([
        ...findings.filter(({ severity }) => severity === 'error'),
        ...amendment.findings,
        ...result.findings.filter(({ code }) => !told.has(code)),
      ]),
    };
  };
  const report = await changeInPlace(session, destination, planner, runModeOf(options));
  return { ...report, batch: batch ?? report.batch, sink: sink?.report(report.status) ?? null };
}
