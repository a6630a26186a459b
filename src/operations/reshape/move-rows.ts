// Hands a query's state to Spark, and takes the new stores back.
import { posix } from 'node:path';
import type { Amendment } from '../../checkpoint/amend/amendment.ts';
import { Snapshot } from '../../checkpoint/folder/snapshot.ts';
import { inputForSpark, reshaped } from '../../checkpoint/query/reshape/files.ts';
import { judgeMeasurements } from '../../checkpoint/query/reshape/measurements.ts';
import type { Reshaping, RowMove } from '../../checkpoint/query/reshape/plan.ts';
import type { Place, Session } from '../../pipeline/session.ts';
import { FolderWriter } from '../../pipeline/write-files.ts';
import { folderTree } from '../../stores/tree.ts';
import { count } from '../../support/units.ts';
import { programFor, type Installation } from './installation.ts';
import { submit, type SubmitOptions } from './submit.ts';

export interface Means extends SubmitOptions {
  spark: Installation;
  /** An empty folder that Spark can reach. */
  work: Place;
  /** An empty folder on this machine. */
  scratch: string;
  /** The query still runs, and may delete its files. */
  running: boolean;
}

/** The address of the checkpoint itself, if Spark can read the old stores where they lie. A provider only reads them. */
function readableInPlace(
  { query: { snapshot } }: Reshaping,
  { mover, files }: RowMove,
  { work, running }: Means,
): string | undefined {
  const roots = files.map((path) => {
    const stored = snapshot.readsThrough(path) ? snapshot.tree.stored?.(path) : undefined;
    return stored?.store === work.store ? stored.path.slice(0, -path.length - 1) : undefined;
  });
  const [root, ...others] = new Set(roots);
  return mover === 'ThroughProviders' && !running && root && others.length === 0 ? work.store.uri(root) : undefined;
}

/** The result reads the new stores from the work folder. */
export async function moveRows(
  session: Session,
  reshaping: Reshaping,
  rows: RowMove,
  means: Means,
): Promise<Amendment> {
  const { spark, work, scratch } = means;
  const { store, location } = work;
  const jar = await programFor(session, spark, scratch);
  const inPlace = readableInPlace(reshaping, rows, means);
  const input = await inputForSpark(reshaping, rows, {
    from: inPlace ?? `${location.uri}/from`,
    to: `${location.uri}/to`,
  });
  for (const side of inPlace === undefined ? (['from', 'to'] as const) : (['to'] as const)) {
    const snapshot = input[side];
    const folder = { store, root: posix.join(location.path, side) };
    await new FolderWriter(session, folder, { snapshot }, snapshot.files).write(snapshot.files);
  }
  const moved = judgeMeasurements(rows, await submit(session, means, { spark, jar, plan: input.plan, rows, scratch }));
  store.forget?.();
  await store.remove([posix.join(location.path, 'from')]);
  const written = await Snapshot.of(folderTree(store, posix.join(location.path, 'to')));
  const steps = [
    `Spark has moved ${count(moved, 'row')}. Read back, each store has the same number of rows and the same digest.`,
  ];
  return { snapshot: await reshaped(reshaping, written), steps, findings: [] };
}
