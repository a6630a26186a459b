import type { PlannedBatch } from '../../../formats/query/batch-logs.ts';
import { Fault } from '../../../formats/query/log-text.ts';
import type { Snapshot } from '../../folder/snapshot.ts';
import { readPlans, type Progress } from './progress.ts';

/**
 * How many partitions an operator's state has. Spark takes the number from the newest offsets, whatever the new
 * submission says. An operator's metadata of version 1 keeps the first number for good, also after a repartitioning.
 */
export interface Partitioning {
  /** How many a restart loads. */
  count: number;
  /** Where the offsets name another number than the state was written with. */
  mismatch?: { planned: number; written: number; cause: 'edit' | 'unfinished repartitioning' };
}

/** What an operator's own files say. */
export interface PartitionEvidence {
  /** The partitions that have a file of the version that the next batch loads, and those that have any file. */
  current: readonly number[];
  seen: readonly number[];
  /** From its metadata. */
  recorded: number | undefined;
  /** From the newest commit, where that has an id for each. */
  committed: number | undefined;
  /** A global aggregation or limit uses partition 0 alone. */
  isGlobal: boolean;
}

function plannedIn(plan: PlannedBatch | undefined): number | undefined {
  const count = Number(plan?.settings['spark.sql.shuffle.partitions']);
  return Number.isSafeInteger(count) && count > 0 ? count : undefined;
}

/** Spark 4.2 repartitions by a batch of its own: a copy of the one before with another number. No sink sees it. */
function isRepartitioning(plan: PlannedBatch | undefined, before: PlannedBatch | undefined): boolean {
  if (!plan || !before || plannedIn(plan) === plannedIn(before)) return false;
  return plan.time === before.time && JSON.stringify(plan.sources) === JSON.stringify(before.sources);
}

/** Of the batches that a restart takes for done, the newest that went to the sink. */
export async function lastBatchWithOutput(snapshot: Snapshot, progress: Progress): Promise<number> {
  const plans = await readPlans(snapshot, progress);
  const planOf = (batch: number): PlannedBatch | undefined => {
    const plan = plans.get(batch);
    return plan instanceof Fault ? undefined : plan;
  };
  let batch = (progress.next ?? 0) - 1;
  while (isRepartitioning(planOf(batch), planOf(batch - 1))) batch--;
  return batch;
}

const spanOf = (partitions: readonly number[]): number => partitions.reduce((most, at) => Math.max(most, at + 1), 0);

export function partitioningOf(progress: Progress, evidence: PartitionEvidence): Partitioning {
  const { plan, previousPlan } = progress;
  const [planned, before] = [plannedIn(plan), plannedIn(previousPlan)];
  const [written, seen] = [spanOf(evidence.current), spanOf(evidence.seen)];
  if (evidence.isGlobal) return { count: 1 };
  if (planned === undefined) return { count: evidence.committed ?? evidence.recorded ?? Math.max(seen, 1) };

  if (isRepartitioning(plan, previousPlan) && before !== undefined) {
    if (progress.planned === progress.committed) return { count: planned };
    return { count: before, mismatch: { planned, written: before, cause: 'unfinished repartitioning' } };
  }
  // Fewer partitions alone may be a bad copy. It takes a second witness, and no trace of the others.
  const wasFewer = written > 0 && seen === written && [evidence.committed, evidence.recorded, before].includes(written);
  if (written === planned || !(written > planned || wasFewer)) return { count: evidence.committed ?? planned };
  return { count: written, mismatch: { planned, written, cause: 'edit' } };
}
