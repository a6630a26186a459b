import type { Tree } from '../../../stores/tree.ts';
import { ignoring } from '../../../support/errors.ts';
import { readGrowingSink } from '../../sink/read/live.ts';
import { readSink, type Sink } from '../../sink/read/sink.ts';
import { Snapshot } from '../../folder/snapshot.ts';
import { isDeltaTable, readDeltaOutput, type DeltaOutput } from './delta.ts';

/** The folder that a query writes to, which may not exist yet, or be growing. */
export async function readOutput(
  tree: Tree,
  queryId: string | undefined,
): Promise<{ sink?: Sink; delta?: DeltaOutput }> {
  const snapshot = (await Snapshot.of(tree).catch(ignoring('not-found'))) ?? new Snapshot(tree, []);
  if (isDeltaTable(snapshot)) return { delta: await readDeltaOutput(snapshot, queryId) };
  const sink = await readSink(snapshot);
  return { sink: sink.summary.missingFiles > 0 && !tree.fixed ? await readGrowingSink(snapshot) : sink };
}
