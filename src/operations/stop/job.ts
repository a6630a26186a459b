import type { DStreamInspection, DStreamJob } from '../../checkpoint/dstream/report.ts';
import { blocks, type Finding, type FindingCode } from '../../checkpoint/findings.ts';
import type { Snapshot } from '../../checkpoint/snapshot.ts';
import type { StructuredInspection } from '../../checkpoint/structured/report.ts';
import type { Tree } from '../../stores/tree.ts';
import { CkptError } from '../../support/errors.ts';
import { parseDuration } from '../../support/time-input.ts';
import { count } from '../../support/units.ts';
import { pinCheckpoint } from '../pin.ts';
import type { Session } from '../session.ts';
import type { WorkLeft } from './report.ts';

/** Room for a late batch: a garbage collection, a slow write. */
const LATENESS = 4000;
/** An idle query writes nothing, so this is only the time that it gets to notice a marker. */
const QUERY_QUIET = 15_000;
const SHORTEST_QUERY_PATIENCE = 30_000;
const RECENT_BATCHES = 10;

/** Damage that can hide work, so that a checkpoint with it proves nothing. */
const DAMAGE: readonly FindingCode[] = [
  'unreadable-generation',
  'unreadable-log',
  'torn-log',
  'missing-block',
  'missing-metadata',
  'log-gap',
];

/** What a stop must know of a job. Durations are in milliseconds. */
export interface Job {
  kind: 'dstream' | 'structured';
  name: string | null;
  left: WorkLeft;
  /** A job that is not stopping writes to its checkpoint within this time. */
  quietPeriod: number;
  /** A stopping job with a batch in flight may write nothing for this long, and still complete it. */
  patience: number;
  /** Only a DStream checkpoint saves its application's settings. */
  saved?: SavedApplication;
  damage: Finding[];
}

export interface SavedApplication extends DStreamJob, Pick<DStreamInspection, 'settings' | 'logs'> {
  gracefulStopTimeout: number;
}

/** A time as Spark and Hadoop take it: `90s`, `2min`, or a bare number of `unit` milliseconds. */
export function timeSetting(key: string, value: string | undefined, unit: number): number | undefined {
  if (value === undefined) return undefined;
  if (/^\s*\d+\s*$/.test(value)) return Number(value) * unit;
  try {
    return parseDuration(value, key);
  } catch {
    // This only feeds an estimate, and must not keep a job from being stopped.
    return undefined;
  }
}

const damageOf = (findings: Finding[]): Finding[] => findings.filter(({ code }) => DAMAGE.includes(code));

function dstreamJob(job: DStreamJob, { settings, logs, findings }: DStreamInspection): Job {
  const key = 'spark.streaming.gracefulStopTimeout';
  const gracefulStopTimeout = timeSetting(key, settings[key], 1) ?? 10 * job.batchInterval;
  const quietPeriod = 1.5 * job.batchInterval + LATENESS;
  return {
    kind: 'dstream',
    name: job.name,
    left: {
      batches: job.pendingBatches.length,
      blocks: logs.unprocessedBlocks,
      records: logs.unprocessedRecords,
      lostBlocks: logs.lostBlocks,
    },
    quietPeriod,
    patience: quietPeriod + gracefulStopTimeout,
    saved: { ...job, settings, logs, gracefulStopTimeout },
    damage: damageOf(findings),
  };
}

function structuredJob(report: StructuredInspection, snapshot: Snapshot): Job {
  const [planned, committed] = [report.lastPlannedBatch ?? -1, report.lastCommittedBatch ?? -1];
  const durations = Array.from({ length: RECENT_BATCHES }, (_, back) => {
    const [start, end] = ['offsets', 'commits'].map((log) => snapshot.entry(`${log}/${committed - back}`));
    return start && end ? end.modified - start.modified : 0;
  });
  return {
    kind: 'structured',
    name: report.queryId,
    left: { batches: Math.max(0, planned - committed), blocks: 0, records: 0, lostBlocks: 0 },
    quietPeriod: QUERY_QUIET,
    patience: Math.max(SHORTEST_QUERY_PATIENCE, 2 * Math.max(...durations)),
    damage: damageOf(report.findings),
  };
}

/** The job in a tree as it stands now, or the findings that say why there is none. */
export async function readJob(session: Session, tree: Tree): Promise<Job | Finding[]> {
  const { checkpoint, listed, findings } = await pinCheckpoint(session, tree);
  if (!checkpoint || blocks(findings)) return findings;
  if (checkpoint.kind === 'file-sink') {
    const message = `${tree.uri} is a query's output folder, which says nothing of the work that is left.`;
    return [{ code: 'not-a-checkpoint', severity: 'error', message, hint: "Name the query's checkpointLocation." }];
  }
  const report = await checkpoint.inspect({});
  if (report.kind === 'structured') return structuredJob(report, listed);
  return report.job ? dstreamJob(report.job, report) : report.findings;
}

/** The same, of a tree that held a job a moment ago. */
export async function rereadJob(session: Session, tree: Tree): Promise<Job> {
  const job = await readJob(session, tree);
  if (!Array.isArray(job)) return job;
  throw new CkptError('malformed', `${tree.uri} can no longer be read as a checkpoint`, { hint: job[0]?.message });
}

/** `2 batches and 3 received blocks (120 records)`; empty if nothing is left. */
export function describeWork({ batches, blocks, records }: WorkLeft): string {
  const received = count(blocks, 'received block') + (records > 0 ? ` (${count(records, 'record')})` : '');
  return [...(batches > 0 ? [count(batches, 'batch', 'batches')] : []), ...(blocks > 0 ? [received] : [])].join(
    ' and ',
  );
}

function fateOf({ kind, left }: Job): string {
  if (kind === 'structured') return 'A restart runs it again from the offset log.';
  if (left.lostBlocks > 0) {
    return `No write-ahead log holds ${count(left.lostBlocks, 'block')}, so a restart will not replay them: they are lost.`;
  }
  return left.blocks > 0
    ? 'The write-ahead log holds every block, and a restart will replay them.'
    : 'No received block waits for the write-ahead log; a restart runs the batches again.';
}

/** The verdict on a job that has ended. */
export function judge(job: Job): Finding[] {
  const work = describeWork(job.left);
  if (work === '') return job.damage;
  const notDrained: Finding = {
    code: 'not-drained',
    severity: 'error',
    message: `The job ended with ${work} unprocessed. ${fateOf(job)}`,
    hint:
      job.left.lostBlocks > 0
        ? 'Send those records again from their source, and set spark.streaming.receiver.writeAheadLog.enable.'
        : 'The checkpoint can still be moved and resumed. Output that an interrupted batch wrote may be written again.',
  };
  return [notDrained, ...job.damage];
}
