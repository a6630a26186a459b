import type { Finding } from '../checkpoint/findings/finding.ts';
import type { AnyInspection } from '../checkpoint/kinds/index.ts';
import { withSession, type OperationOptions, type Session } from '../pipeline/session.ts';
import { CkptError } from '../support/errors.ts';
import { inParallel } from '../support/parallel.ts';
import { buildOf, type BuildOptions } from './build.ts';
import { inspectIn, type InspectOptions, type InspectReport, type Verdict } from './inspect.ts';
import { search, unread } from './search.ts';
import { advise } from '../support/fix.ts';
import { sourceOf, type BrokerOptions } from './kafka/options.ts';

export interface InspectAllOptions
  extends OperationOptions, BuildOptions, Pick<InspectOptions, 'deep' | 'leave' | keyof BrokerOptions> {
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

const AT_ONCE = 4;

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
    await sourceOf(session, options);
    const place = await session.place(options.location);
    const { uri } = place.location;
    const { found, findings } = await search(session, place);
    const inspected = found.filter(({ isCheckpoint, output }) => isCheckpoint || output === 'files');
    const checkpoints = await inParallel(inspected, AT_ONCE, (each) => summarize(session, each.uri, options));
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
        .map((error) => ({
          ...error,
          message: `${location}: ${error.message}`,
          ...advise('', 'ckpt', 'inspect', location),
        })),
    );
    return { location: uri, checkpoints, findings: [...errors, ...findings] };
  });
}
