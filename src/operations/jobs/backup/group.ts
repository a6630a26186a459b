// Stores jobs that belong together: all of them at one consistent moment, or none.
import { blocks, type Finding } from '../../../checkpoint/findings/finding.ts';
import { keepBytes } from '../../../checkpoint/job/steps/copy.ts';
import {
  foldersOf as storedFolders,
  type StoredFolder,
  type StoredJob,
} from '../../../containers/repository/manifest.ts';
import { apply } from '../../../pipeline/apply.ts';
import type { JobChange, Route } from '../../../pipeline/change.ts';
import { refuseOverlap } from '../../../pipeline/destinations/beside.ts';
import type { JobOutcome } from '../../../pipeline/report.ts';
import { cached } from '../../../support/cached.ts';
import { sum } from '../../../support/units.ts';
import type { Joined } from '../../backup/join-history.ts';
import { CheckpointInRepository, FolderInRepository } from '../../backup/repository-destination.ts';
import type { Round } from '../../backup/round.ts';
import { runModeOf, type RunOptions } from '../../transfer-options.ts';
import { foldersOf, type ListedFolder } from '../file/job-file.ts';
import { below } from '../recorded.ts';
import { absentFolders, type SurveyedJob } from '../survey.ts';
import { sourceOf } from '../../kafka/options.ts';

/** What a round has made of one job. */
export interface Taken {
  job: SurveyedJob;
  findings: Finding[];
  outcome?: JobOutcome;
  joined?: Joined;
  /** Its entry for the manifest. */
  stored?: StoredJob;
  storedBytes?: number;
}

const isUnderRoot = ({ relative }: ListedFolder): boolean => relative !== undefined;

/** A query that has not written yet has no sink. */
async function sinkOf({ session }: Round, { sink, recorded }: SurveyedJob): Promise<ListedFolder | undefined> {
  if (!sink || !isUnderRoot(sink)) return undefined;
  const { store, location } = await session.place(sink.uri);
  return recorded?.batch === null && !(await store.stat(location.path)) ? undefined : sink;
}

/** A part of a sink or of another input is stored as all of that. A sink inside an input is stored by itself. */
function inputsOf({ inputs }: SurveyedJob, group: readonly SurveyedJob[]): ListedFolder[] {
  const [sinks, read] = [group.flatMap(({ sink }) => sink ?? []), group.flatMap((job) => job.inputs)];
  const around = (input: ListedFolder, folders: ListedFolder[]): ListedFolder | undefined =>
    folders
      .filter((folder) => isUnderRoot(folder) && below(folder.uri, input.uri) !== undefined)
      .sort((left, right) => left.uri.length - right.uri.length)[0];
  return inputs.filter(isUnderRoot).flatMap((input) => {
    const inner = sinks.filter((sink) => isUnderRoot(sink) && below(input.uri, sink.uri));
    return [around(input, sinks) ?? around(input, read) ?? input, ...inner];
  });
}

/** The job with the folders that are stored. What a DStream job writes keeps no log, and goes along as an input does. */
async function asStored(round: Round, job: SurveyedJob, group: readonly SurveyedJob[]): Promise<SurveyedJob> {
  const sink = await sinkOf(round, job);
  const isPlain = job.recorded?.kind === 'dstream';
  const others = inputsOf(job, group).filter(({ uri }) => uri !== job.sink?.uri);
  const inputs = new Map([...others, ...(sink && isPlain ? [sink] : [])].map((input) => [input.uri, input]));
  return { ...job, inputs: [...inputs.values()], sink: isPlain ? undefined : sink };
}

export async function storeGroup(
  round: Round,
  group: readonly SurveyedJob[],
  options: RunOptions & { file: string },
): Promise<Taken[]> {
  const { session, target } = round;
  const destinations = new Map<string, FolderInRepository>();
  const plans: (Taken & { checkpoint: CheckpointInRepository; change: JobChange })[] = [];
  for (const listed of group) {
    const job = await asStored(round, listed, group);
    const checkpoint = new CheckpointInRepository(round, job.name, await sourceOf(session, job.kafka ?? {}));
    const previous = async (source: string): Promise<StoredFolder | undefined> => {
      const before = await checkpoint.before();
      return (
        before &&
        storedFolders(before)
          .slice(1)
          .find((folder) => folder.source === source)
      );
    };
    const routeOf = ({ uri }: ListedFolder): Route => ({
      from: uri,
      to: cached(destinations, uri, () => new FolderInRepository(round, previous)),
    });
    const routes = { inputs: job.inputs.map(routeOf), output: job.sink && routeOf(job.sink) };
    plans.push({
      job,
      checkpoint,
      change: {
        purpose: 'copy',
        checkpoint: { from: job.checkpoint.uri, to: checkpoint },
        ...routes,
        steps: [keepBytes],
      },
      findings: await absentFolders(session, job),
    });
  }
  for (const uri of [...group.map(({ checkpoint }) => checkpoint.uri), ...destinations.keys()])
    await refuseOverlap((await session.place(uri)).location, target.place.location);
  if (plans.some(({ findings }) => blocks(findings))) return plans;

  const run = { command: ['ckpt', 'jobs', 'backup', options.file], ...runModeOf(options) };
  const changes = plans.map(({ change }) => change);
  const outcomes = await apply(session, changes, run);
  const folderOf = ({ uri, relative }: ListedFolder): StoredFolder => ({
    ...(destinations.get(uri) as FolderInRepository).stored,
    relative,
  });
  return plans.map(({ job, checkpoint }, index) => {
    const outcome = outcomes[index] as JobOutcome;
    const { status, findings } = outcome.checkpoint;
    const own = foldersOf(job)
      .slice(1)
      .flatMap(({ uri }) => destinations.get(uri) ?? []);
    const storedBytes = sum([checkpoint, ...own].map((each) => each.storedBytes));
    const taken = {
      job,
      outcome,
      joined: checkpoint.joined,
      findings: [...findings, ...checkpoint.ofKafka],
      storedBytes,
    };
    if (status !== 'done') return taken;
    const folders = { sink: job.sink && folderOf(job.sink), inputs: job.inputs.map(folderOf) };
    return { ...taken, stored: checkpoint.entry(findings, { shallow: options.shallow, reads: job.reads, ...folders }) };
  });
}
