import { posix } from 'node:path';
import type { Finding } from '../checkpoint/findings/finding.ts';
import { kindOf, type AnyInspection } from '../checkpoint/kinds/index.ts';
import { SINK_LOG } from '../checkpoint/sink/read/sink.ts';
import { DESCRIPTOR } from '../containers/repository/names.ts';
import { withSession, type OperationOptions, type Place, type Session } from '../pipeline/session.ts';
import { CkptError, hasCode } from '../support/errors.ts';
import { inParallel } from '../support/parallel.ts';
import { buildOf, type BuildOptions } from './build.ts';
import { inspectIn, type InspectOptions, type InspectReport, type Verdict } from './inspect.ts';
import { advise } from '../support/fix.ts';

export interface InspectAllOptions extends OperationOptions, BuildOptions, Pick<InspectOptions, 'deep' | 'leave'> {
  /** The folder to search. */
  location: string;
}

export interface CheckpointSummary extends Pick<
  Verdict,
  'location' | 'resumable' | 'running' | 'files' | 'bytes' | 'assumptions'
> {
  /** Null if it could not be read. */
  kind: AnyInspection['kind'] | null;
  findings: Finding[];
  /** A DStream job's name, or a query's id. */
  name: string | null;
  /** When its newest file was written, in ISO 8601. */
  modified: string | null;
  /** When its newest batch began, in ISO 8601. Unlike `modified`, a copy does not change it. Null for a file sink. */
  batchTime: string | null;
}

export interface InspectAllReport {
  location: string;
  checkpoints: CheckpointSummary[];
  /** The errors of each, and what kept the search from being complete. */
  findings: Finding[];
}

/** What ckpt or HDFS keeps aside, and the partitions and log of a table. */
const SET_ASIDE = /^\.(Trash|snapshot)$|\.ckpt-(originals|replaced|partial)-/;
const OF_A_TABLE = /=|^_(spark_metadata|delta_log)$/;
const AT_ONCE = 4;

function unread(uri: string, { message, hint }: CkptError): Finding {
  return { code: 'no-access', severity: 'error', message: `${uri} was not checked: ${message}`, hint };
}

/** Lists one level at a time, and not into a checkpoint. A query's may lie inside its own sink. */
async function search(session: Session, { store, location }: Place, findings: Finding[]): Promise<string[]> {
  const found: string[] = [];
  const visit = async (folder: string): Promise<string[]> => {
    const entries = await store.list(folder, { shallow: true }).catch((error: unknown) => {
      if (folder === location.path || !hasCode(error, 'denied', 'not-found', 'unsafe-path')) throw error;
      if (error.code !== 'not-found') findings.push({ ...unread(store.uri(folder), error), severity: 'warning' });
      return [];
    });
    const has = (name: string): boolean => entries.some(({ path }) => path === name);
    const isCheckpoint = !has(SINK_LOG) && (kindOf(entries) !== undefined || (has('offsets') && has('commits')));
    if (isCheckpoint || has(SINK_LOG)) found.push(store.uri(folder));
    if (isCheckpoint || has(DESCRIPTOR)) return [];
    const isTable = has(SINK_LOG) || has('_delta_log');
    return entries
      .filter(({ kind, path }) => kind === 'directory' && !SET_ASIDE.test(path) && !(isTable && OF_A_TABLE.test(path)))
      .map(({ path }) => posix.join(folder, path));
  };
  for (let level = [location.path]; level.length > 0;)
    level = (await inParallel(level, session.concurrency, visit)).flat();
  return found.sort();
}

function batchTimeOf(report: InspectReport): string | null {
  if (report.kind === 'structured') return report.batchTime;
  const time = new Date(report.kind === 'dstream' ? (report.job?.checkpointTime ?? NaN) : NaN);
  return Number.isNaN(time.getTime()) ? null : time.toISOString();
}

async function summarize(session: Session, location: string, options: InspectAllOptions): Promise<CheckpointSummary> {
  try {
    const report = await inspectIn(session, { ...options, location });
    const { kind, resumable, running, files, bytes, assumptions, findings, modified } = report;
    const name =
      report.kind === 'dstream' ? (report.job?.name ?? null) : report.kind === 'structured' ? report.queryId : null;
    const batchTime = batchTimeOf(report);
    return { location, kind, name, modified, batchTime, files, bytes, resumable, running, assumptions, findings };
  } catch (error) {
    if (!(error instanceof CkptError) || error.code === 'interrupted') throw error;
    const unknown = {
      kind: null,
      name: null,
      modified: null,
      batchTime: null,
      files: 0,
      bytes: 0,
      running: false,
      assumptions: [],
    };
    return { location, ...unknown, resumable: false, findings: [unread(location, error)] };
  }
}

/** Finds each checkpoint and file sink under a folder, and says whether it would resume. */
export function inspectAll(options: InspectAllOptions): Promise<InspectAllReport> {
  return withSession(options, async (session) => {
    // A slip in these is no fault of any checkpoint.
    await buildOf(options);
    const place = await session.place(options.location);
    const { uri } = place.location;
    const findings: Finding[] = [];
    const checkpoints = await inParallel(await search(session, place, findings), AT_ONCE, (each) =>
      summarize(session, each, options),
    );
    if (checkpoints.length === 0) {
      findings.push({
        code: 'not-a-checkpoint',
        severity: 'error',
        message: `No checkpoint and no file sink lies under ${uri}.`,
        hint: 'Check the path.',
      });
    }
    const errors = checkpoints.flatMap(({ location, findings: own }) =>
      own
        .filter(({ severity }) => severity === 'error')
        .slice(0, 1)
        .map((found) => ({
          ...found,
          message: `${location}: ${found.message}`,
          ...advise('', 'ckpt', 'inspect', location),
        })),
    );
    return { location: uri, checkpoints, findings: [...errors, ...findings] };
  });
}
