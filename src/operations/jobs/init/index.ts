import { posix } from 'node:path';
import type { Finding } from '../../../checkpoint/findings/finding.ts';
import { slipIn } from '../../../formats/address-slips.ts';
import { withSession, type OperationOptions, type Session } from '../../../pipeline/session.ts';
import { locate } from '../../../stores/location.ts';
import { usageError } from '../../../support/errors.ts';
import { inParallel } from '../../../support/parallel.ts';
import { search } from '../../search.ts';
import { linked, writersFirst } from '../file/order.ts';
import { below, inputsOf, liesIn, readRecorded, type RecordedJob } from '../recorded.ts';
import { fitSinks, type Fit } from './fit.ts';
import { printJobFile, type DraftJob } from './print.ts';

export type { DraftJob };

export interface InitJobsOptions extends OperationOptions {
  /** The folder to search. */
  location: string;
  /** The file's root, where that is a folder above `location`. */
  root?: string;
}

export interface JobsInitReport {
  root: string;
  /** The job file; empty if no checkpoint was found. */
  text: string;
  jobs: DraftJob[];
  findings: Finding[];
}

/** Folder names that say what a folder is, and not whose. */
const GENERIC = /^[._]?(ck|ckpt|chk|chkpt|checkpoints?|checkpoint[_-]?(dir|location)|out|output|sink)$/i;

/** The last name in each path that tells jobs apart, or the whole path where two would share it. */
function namesFor(paths: readonly string[], root: string): string[] {
  const typable = (name: string): string => name.replace(/[\s/]+/g, '-').replace(/^-+/, '') || 'job';
  const short = paths.map((path) =>
    typable([posix.basename(root), ...path.split('/')].findLast((name) => name !== '' && !GENERIC.test(name)) ?? ''),
  );
  const names: string[] = [];
  for (const [index, name] of short.entries()) {
    const wanted = short.indexOf(name) === short.lastIndexOf(name) ? name : typable(paths[index] ?? '');
    names.push(names.includes(wanted) ? `${wanted}-${index + 1}` : wanted);
  }
  return names;
}

/** `saveAsTextFiles` takes the start of a name, and a Hadoop output format a folder. */
async function dstreamSink(
  session: Session,
  { outputs: [output] }: RecordedJob,
  checkpoint: string,
  root: string,
): Promise<Fit | undefined> {
  if (output === undefined || !below(root, output)) return undefined;
  const { store, location } = await session.place(output);
  const sink = (await store.stat(location.path))?.kind === 'directory' ? output : posix.dirname(output);
  return liesIn(checkpoint, [sink]) ? undefined : { sink, guess: 'the job saves files there' };
}

function draftOf(
  name: string,
  uri: string,
  recorded: RecordedJob | undefined,
  fit: Fit | undefined,
  root: string,
): DraftJob {
  const spelled = (folder: string): string => {
    const path = below(root, folder);
    return path === undefined ? folder : path === '' ? '.' : slipIn(path) || path.includes(':') ? `./${path}` : path;
  };
  const inputs = recorded ? inputsOf(recorded, uri) : [];
  const aboutInputs = inputs.flatMap((input) => [
    ...(input.isGuess ? [`guessed: the job reads folders in ${spelled(input.uri)}`] : []),
    ...(liesIn(input.uri, [root]) ? [] : [`${input.uri} lies outside the root, and stays`]),
  ]);
  const noSink = 'No sink was found. If the job writes to a folder, add it.';
  return {
    name,
    kind: recorded?.kind ?? null,
    checkpoint: spelled(uri),
    inputs: inputs.map((input) => spelled(input.uri)),
    sink: fit ? spelled(fit.sink) : null,
    guesses: {
      ...(!recorded && { checkpoint: 'It could not be read: ckpt inspect says why' }),
      ...(aboutInputs.length > 0 && { inputs: aboutInputs.join('; ') }),
      ...(fit ? fit.guess !== undefined && { sink: `guessed: ${fit.guess}` } : { sink: noSink }),
    },
  };
}

function inOrder(drafts: readonly DraftJob[]): readonly DraftJob[] {
  const folder = (path: string): { uri: string } => ({ uri: path.includes('://') ? path : posix.resolve('/', path) });
  const jobs = drafts.map((draft) => ({
    draft,
    name: draft.name,
    inputs: draft.inputs.map(folder),
    sink: draft.sink === null ? undefined : folder(draft.sink),
  }));
  const result = writersFirst(linked(jobs));
  return 'ordered' in result ? result.ordered.map(({ draft }) => draft) : drafts;
}

/** Writes a job file for all that lies under a folder. */
export function initJobs(options: InitJobsOptions): Promise<JobsInitReport> {
  return withSession(options, async (session) => {
    const place = await session.place(options.location);
    const root = options.root === undefined ? place.location.uri : (await locate(options.root)).uri;
    if (!liesIn(place.location.uri, [root]))
      throw usageError(`${place.location.uri} does not lie under --root ${root}`);
    session.progress({ phase: 'Looking for jobs' });
    const { found, findings } = await search(session, place);
    const checkpoints = await inParallel(
      found.filter(({ isCheckpoint }) => isCheckpoint),
      session.concurrency,
      async ({ uri }) => ({ uri, recorded: await readRecorded(session, uri) }),
    );
    if (checkpoints.length === 0) {
      const message = `No checkpoint lies under ${place.location.uri}.`;
      findings.unshift({ code: 'not-a-checkpoint', severity: 'error', message, hint: 'Check the path.' });
      return { root, text: '', jobs: [], findings };
    }

    const queries = checkpoints.flatMap(({ uri, recorded }) =>
      recorded?.kind === 'structured' ? { uri, id: recorded.id, inputs: recorded.sources.flat() } : [],
    );
    const fits = await fitSinks(session, queries, found);
    const isTaken = (uri: string): boolean => [...fits.values()].some(({ sink }) => sink === uri);
    for (const { uri, recorded } of checkpoints) {
      const fit = recorded && (await dstreamSink(session, recorded, uri, root));
      if (fit && !isTaken(fit.sink)) fits.set(uri, fit);
    }
    const names = namesFor(
      checkpoints.map(({ uri }) => below(root, uri) ?? ''),
      root,
    );
    const jobs = [
      ...inOrder(
        checkpoints.map(({ uri, recorded }, index) => draftOf(names[index] ?? '', uri, recorded, fits.get(uri), root)),
      ),
    ];
    const notes = [
      ...found.filter(({ uri, output }) => output && !isTaken(uri)).map(({ uri }) => `No job fits the output ${uri}`),
      ...findings.map(({ message }) => message),
    ];
    return { root, text: printJobFile(root, jobs, notes), jobs, findings };
  });
}
