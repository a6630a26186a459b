import { assumptionsOf, blocks, rank, type Finding } from '../../checkpoint/findings/finding.ts';
import { withSession, type Session } from '../../pipeline/session.ts';
import { CkptError } from '../../support/errors.ts';
import { inParallel } from '../../support/parallel.ts';
import { buildOf, type BuildOptions } from '../build.ts';
import { inspectIn, type InspectOptions, type Verdict } from '../inspect.ts';
import { unread } from '../search.ts';
import { foldersOf } from './file/job-file.ts';
import { readJobFile, type JobFileOptions } from './file/read.ts';
import { absentFolders, ofJob, surveyJobs, unlistedIn, type SurveyedJob } from './survey.ts';

export interface CheckJobsOptions extends JobFileOptions, BuildOptions, Pick<InspectOptions, 'deep'> {}

/** `files`, `bytes` and `modified` are those of the checkpoint. */
export interface CheckedJob extends Pick<
  Verdict,
  'resumable' | 'assumptions' | 'running' | 'files' | 'bytes' | 'modified'
> {
  name: string;
  /** Null if it could not be read. */
  kind: 'dstream' | 'structured' | null;
  checkpoint: string;
  inputs: string[];
  sink: string | null;
  /** The jobs whose sinks it reads. */
  reads: string[];
  /** The newest: a query's batch id, or a DStream's batch time. */
  batch: number | null;
  findings: Finding[];
}

export interface JobsCheckReport {
  file: string;
  root: string | null;
  /** Each writer before its readers. */
  jobs: CheckedJob[];
  /** Those of each job, led by its name, and those of the file as a whole. */
  findings: Finding[];
}

type Inspected = Pick<CheckedJob, 'running' | 'files' | 'bytes' | 'modified' | 'findings'>;

async function inspectJob(session: Session, job: SurveyedJob, options: CheckJobsOptions): Promise<Inspected> {
  const location = job.checkpoint.uri;
  const staying = foldersOf(job).filter((folder) => folder.relative === undefined && folder !== job.checkpoint);
  try {
    const report = await inspectIn(session, {
      ...options,
      location,
      // The file says where the job runs, so this is no backup. Spark is never given a WebHDFS address.
      at: /^s?webhdfs:/.test(location) ? undefined : location,
      sink: job.recorded?.kind === 'structured' ? job.sink?.uri : undefined,
      leave: [...(job.edits.leave ?? []), ...staying.map(({ uri }) => uri)],
    });
    // A job's `leave` and staying folders need not be among what this checkpoint records.
    const findings = report.findings.filter(({ code }) => !['unused-mapping', 'mistyped-mapping'].includes(code));
    if (report.kind === 'file-sink') {
      const message = `${location} is a query's output, not its checkpoint.`;
      findings.push({ code: 'not-a-checkpoint', severity: 'error', message, hint: 'Name it as the sink.' });
    }
    const { running, files, bytes, modified } = report;
    return { running, files, bytes, modified, findings };
  } catch (error) {
    if (!(error instanceof CkptError) || error.code === 'interrupted') throw error;
    const finding = {
      ...unread(location, error),
      ...(error.code === 'not-found' && { code: 'not-a-checkpoint' as const }),
    };
    return { running: false, files: 0, bytes: 0, modified: null, findings: [finding] };
  }
}

async function checkJob(session: Session, job: SurveyedJob, options: CheckJobsOptions): Promise<CheckedJob> {
  const absent = await absentFolders(session, job);
  const inspected = await inspectJob(session, job, options);
  const findings = rank([...absent, ...inspected.findings, ...job.findings]);
  return {
    name: job.name,
    kind: job.recorded?.kind ?? null,
    checkpoint: job.checkpoint.uri,
    inputs: job.inputs.map(({ uri }) => uri),
    sink: job.sink?.uri ?? null,
    reads: job.reads,
    batch: job.recorded?.batch ?? null,
    resumable: !blocks(findings),
    assumptions: assumptionsOf(findings),
    ...inspected,
    findings,
  };
}

/** Says of each job in a file whether it would resume, and whether the file leaves anything out. */
export function checkJobs(options: CheckJobsOptions): Promise<JobsCheckReport> {
  return withSession(options, async (session) => {
    // A slip in these is no fault of any job.
    await buildOf(options);
    const survey = await surveyJobs(session, await readJobFile(session, options));
    const unlisted = await unlistedIn(session, survey);
    const jobs = await inParallel(survey.jobs, session.concurrency, (job) => checkJob(session, job, options));
    const findings = rank([...jobs.flatMap((job) => ofJob(job.name, job.findings)), ...unlisted]);
    return { file: survey.file, root: survey.root ?? null, jobs, findings };
  });
}
