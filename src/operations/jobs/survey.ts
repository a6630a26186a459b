// Holds a job file against what lies on the cluster.
import { isLeft } from '../../checkpoint/addresses/mapping.ts';
import { rootOf } from '../../checkpoint/batch-log/logged-folders.ts';
import type { Finding } from '../../checkpoint/findings/finding.ts';
import { namenodeOf, sameAddress } from '../../formats/address.ts';
import type { Session } from '../../pipeline/session.ts';
import { CkptError } from '../../support/errors.ts';
import { advise } from '../../support/fix.ts';
import { inParallel } from '../../support/parallel.ts';
import { search, unread, type Found } from '../search.ts';
import { foldersOf, type JobFile, type ListedJob } from './file/job-file.ts';
import { describeCycle, linked, writersFirst } from './file/order.ts';
import { below, inputsOf, liesIn, readRecorded, type RecordedJob } from './recorded.ts';

export interface SurveyedJob extends ListedJob {
  /** Undefined if no checkpoint can be read. */
  recorded: RecordedJob | undefined;
  /** Where its entry in the file falls short. */
  findings: Finding[];
}

/** A job file whose jobs have all the inputs that their checkpoints record under the root. */
export interface Survey extends JobFile {
  jobs: SurveyedJob[];
}

/** The findings of one job, for a list with those of others. */
export function ofJob(name: string, findings: readonly Finding[]): Finding[] {
  return findings.map((finding) => ({ ...finding, message: `${name}: ${finding.message}` }));
}

/** `unknown` is an input in the file of which the checkpoint knows nothing. */
function inputOutside(uri: string, { checkpoint }: ListedJob, root: string, unknown: string | undefined): Finding[] {
  if (unknown !== undefined) {
    const message = `The checkpoint knows its input as ${uri}, and the file gives ${unknown}. Spark would take all that lies there for new.`;
    const fix = advise('If the input has moved there', 'ckpt', 'rewrite', checkpoint.uri, '--map', `${uri}=${unknown}`);
    return [{ code: 'foreign-reference', severity: 'error', folder: checkpoint.uri, message, ...fix }];
  }
  if (!sameAddress(namenodeOf(uri) ?? '', namenodeOf(root) ?? '')) return [];
  const message = `The job reads ${uri}, which lies outside the root and would stay behind.`;
  const hint = 'Choose a root that holds it, or add its URI to the inputs to have it read where it is.';
  return [{ code: 'unlisted-folder', severity: 'warning', folder: uri, message, hint }];
}

function withRecordedInputs(
  job: ListedJob,
  recorded: RecordedJob | undefined,
  { root = '', jobs }: JobFile,
): SurveyedJob {
  const surveyed: SurveyedJob = { ...job, inputs: [...job.inputs], recorded, findings: [] };
  if (!recorded) return surveyed;
  const { map = [], leave } = job.edits;
  // A checkpoint knows a sink that is named like a partition by the folder above.
  const listed = job.inputs.map(({ uri }) => (jobs.some(({ sink }) => sink?.uri === uri) ? rootOf(uri) : uri));
  const known = [...listed, ...map.map(({ from }) => from)];
  const sources = recorded.sources.map((all) => all.filter((uri) => !liesIn(uri, known) && !isLeft(uri, leave)));
  const unknown = listed.find((uri) => !recorded.sources.flat().some((folder) => liesIn(folder, [uri])));
  for (const { uri } of inputsOf({ ...recorded, sources }, job.checkpoint.uri)) {
    const relative = below(root, uri);
    if (relative === undefined) surveyed.findings.push(...inputOutside(uri, job, root, unknown));
    else {
      const message = `The job reads ${uri}, which is not among its inputs. It is taken for one.`;
      const hint = `Add ${relative || '.'} to the job's inputs.`;
      surveyed.findings.push({ code: 'unlisted-folder', severity: 'warning', folder: uri, message, hint });
      surveyed.inputs.push({ uri, relative });
    }
  }
  return surveyed;
}

/** Reads each checkpoint. The order then also holds for an input that the file leaves out. `goesOn` past any that cannot be read. */
export async function surveyJobs(session: Session, file: JobFile, { goesOn = false } = {}): Promise<Survey> {
  let read = 0;
  const jobs = await inParallel(file.jobs, session.concurrency, async (job) => {
    const recorded = await readRecorded(session, job.checkpoint.uri).catch((error: unknown) => {
      if (goesOn && error instanceof CkptError && !session.options.signal?.aborted) return undefined;
      throw error;
    });
    session.progress({ phase: 'Reading the checkpoints', files: ++read, totalFiles: file.jobs.length });
    return withRecordedInputs(job, recorded, file);
  });
  const result = writersFirst(linked(jobs));
  if ('ordered' in result) return { ...file, jobs: result.ordered };
  throw new CkptError('malformed', `${file.file}: by their checkpoints, ${describeCycle(result.cycle)}`, {
    hint: "Check each job's sink.",
  });
}

/** Opens the store of each input and sink, so that the checks may follow references there. */
export async function absentFolders(session: Session, { inputs, sink, recorded }: SurveyedJob): Promise<Finding[]> {
  const folders = [
    ...inputs.map(({ uri }) => ({ uri, role: 'input' as const })),
    ...(sink && recorded?.batch !== null ? [{ uri: sink.uri, role: 'output' as const }] : []),
  ];
  const findings = await inParallel(folders, session.concurrency, async ({ uri, role }): Promise<Finding[]> => {
    try {
      const { store, location } = await session.place(uri);
      if ((await store.stat(location.path))?.kind === 'directory') return [];
    } catch (error) {
      if (!(error instanceof CkptError) || error.code === 'interrupted') throw error;
      return [unread(uri, error)];
    }
    const hint = 'Correct its path in the job file. Name the folder itself, not a pattern.';
    return [
      { code: `missing-${role}`, severity: 'error', folder: uri, message: `Its ${role} ${uri} is no folder.`, hint },
    ];
  });
  return findings.flat();
}

function unlistedOutput({ uri }: Found, { jobs, root = '' }: Survey): Finding {
  const owners = jobs.filter(({ sink, recorded }) => !sink && recorded?.kind === 'structured').map(({ name }) => name);
  const owner =
    owners.length > 0 ? ` If ${owners.slice(0, 3).join(' or ')} writes it, that query fails without it.` : '';
  return {
    code: 'unlisted-folder',
    severity: owners.length > 0 ? 'error' : 'warning',
    folder: uri,
    message: `${uri} is a query's output, and no job's sink in the file.${owner}`,
    ...advise(
      'Make it the sink of its job, or put it under a job\'s "leave". To see whose it is',
      'ckpt',
      'jobs',
      'init',
      root,
    ),
  };
}

/** The checkpoints and outputs under the root that the file does not account for. Nothing under `besides` counts. */
export async function unlistedIn(session: Session, survey: Survey, besides?: string): Promise<Finding[]> {
  const { root, jobs } = survey;
  if (root === undefined) return [];
  session.progress({ phase: 'Looking for other jobs' });
  const left = [...jobs.flatMap(({ edits }) => edits.leave ?? []), ...(besides === undefined ? [] : [besides])];
  const listed = jobs.flatMap(foldersOf).map(({ uri }) => uri);
  const isLeftOut = (uri: string): boolean => liesIn(uri, left) && !listed.some((folder) => liesIn(folder, [uri]));
  const { found, findings } = await search(session, await session.place(root), isLeftOut);
  const pathsOf = (folders: readonly ({ uri: string } | undefined)[]): Set<string | undefined> =>
    new Set(folders.map((folder) => folder && below(root, folder.uri)));
  const checkpoints = pathsOf(jobs.map(({ checkpoint }) => checkpoint));
  const outputs = pathsOf(jobs.flatMap(({ sink, inputs }) => [sink, ...inputs]));
  const strangers = found.filter(({ uri, isCheckpoint }) => isCheckpoint && !checkpoints.has(below(root, uri)));
  return [
    ...strangers.map(({ uri }): Finding => ({
      code: 'unlisted-job',
      severity: 'error',
      folder: uri,
      message: `${uri} is a checkpoint under the root, and not in the file.`,
      ...advise('Add its job, or put its URI under a job\'s "leave". To see its entry', 'ckpt', 'jobs', 'init', root),
    })),
    ...found
      .filter((each) => each.output && !outputs.has(below(root, each.uri)) && !strangers.includes(each))
      .map((each) => unlistedOutput(each, survey)),
    ...findings,
  ];
}
