// Runs each job's steps, and has the result judged. Nothing here writes to a job's folders.
import type { Finding } from '../checkpoint/findings/finding.ts';
import { foldersOf, mapFolders, type Folder, type Job, type Placement } from '../checkpoint/job/job.ts';
import { judge } from '../checkpoint/job/judge.ts';
import { reaching } from '../checkpoint/job/reach.ts';
import { CkptError, usageError } from '../support/errors.ts';
import { IN_PLACE, type JobChange, type Route, type Run } from './change.ts';
import { jobStillRuns } from './destinations/beside.ts';
import type { Layout } from './routes.ts';
import type { Session } from './session.ts';
import type { PinnedSource } from './source.ts';
import type { Workspaces } from './workspace.ts';

export interface PlannedJob {
  change: JobChange;
  before: Job;
  after: Job;
  findings: Finding[];
}

function jobOf(
  session: Session,
  change: JobChange,
  run: Run,
  pinnedOf: (route: Route) => PinnedSource | undefined,
): Job {
  const main = pinnedOf(change.checkpoint);
  if (!main) throw new CkptError('failed', 'A checkpoint has not been pinned');
  const asData = ({ own, ownOutput }: PinnedSource): Folder => (ownOutput ?? own).folder;
  const inputs = [...new Set((change.inputs ?? []).flatMap((route) => pinnedOf(route) ?? []))];
  const output = change.output && pinnedOf(change.output);
  const { checkpoint, placement } = main.own.folder;
  if (output && checkpoint && !checkpoint.writes)
    throw usageError(`--sink goes with a Structured Streaming checkpoint; ${placement.uri} is none`);
  const passengers = [...new Set([main, ...inputs, ...(output ? [output] : [])])].flatMap((each) => each.passengers);
  const displaced = output && output !== main && main.ownOutput ? [main.ownOutput] : [];
  return {
    checkpoint: main.own.folder,
    inputs: inputs.filter((each) => each !== main).map(asData),
    output: output ? asData(output) : main.ownOutput?.folder,
    passengers: [...displaced, ...passengers].map(({ folder }) => folder),
    surroundings: {
      reach: session.reach,
      build: change.build,
      force: run.force,
      showSecrets: session.options.showSecrets,
    },
  };
}

function refuseIfRunning(job: Job, { checkpoint, output, mustBeStopped }: JobChange): void {
  const isInPlace = checkpoint.to === IN_PLACE || output?.to === IN_PLACE;
  if (!(mustBeStopped ?? isInPlace)) return;
  const running = [job.checkpoint, job.output].find((folder) => folder?.running && folder.placement.fate !== 'stays');
  if (running) throw jobStillRuns(running.placement.uri);
}

/** Has each job see the folders of all as they are now planned. */
export async function judgeAll(
  jobs: readonly Omit<PlannedJob, 'findings'>[],
  session: Session,
  folders: ReadonlyMap<Placement, Folder>,
): Promise<PlannedJob[]> {
  const reach = reaching([...folders.values()], session.reach);
  const judged: PlannedJob[] = [];
  for (const { change, before, after: own } of jobs) {
    const current = await mapFolders(own, (folder) => folders.get(folder.placement) ?? folder);
    const after = { ...current, surroundings: { ...own.surroundings, reach } };
    judged.push({
      change,
      before,
      after,
      findings: await judge({ intent: change.purpose, before, after, tolerates: change.tolerates }),
    });
  }
  return judged;
}

/** Does the work that the steps have left, and has the result judged again. */
export async function finishJobs(
  session: Session,
  planned: { jobs: readonly PlannedJob[]; folders: ReadonlyMap<Placement, Folder> },
  workspaces: Workspaces,
): Promise<{ jobs: PlannedJob[]; folders: Map<Placement, Folder> }> {
  const folders = new Map(planned.folders);
  for (const { change, after } of planned.jobs) {
    const done = await after.work?.run(after, workspaces.of(change.checkpoint));
    if (done) folders.set(done.checkpoint.placement, done.checkpoint);
  }
  return { jobs: await judgeAll(planned.jobs, session, folders), folders };
}

/** The changes come in the order of their data, writers first, so each job's steps see what became of its input. */
export async function planJobs(
  session: Session,
  changes: readonly JobChange[],
  { sourceOf }: Layout,
  pinned: readonly PinnedSource[],
  run: Run,
): Promise<{ jobs: PlannedJob[]; folders: Map<Placement, Folder> }> {
  const bySource = new Map(pinned.map((each) => [each.source, each]));
  const pinnedOf = (route: Route): PinnedSource | undefined => {
    const source = sourceOf(route);
    return source && bySource.get(source);
  };
  const folders = new Map<Placement, Folder>();
  const jobs: Omit<PlannedJob, 'findings'>[] = [];
  for (const change of changes) {
    const before = jobOf(session, change, run, pinnedOf);
    if (!run.force) refuseIfRunning(before, change);
    const surroundings = { ...before.surroundings, reach: reaching([...folders.values()], session.reach) };
    let after = await mapFolders({ ...before, surroundings }, (folder) => folders.get(folder.placement) ?? folder);
    if (change.purpose === 'move') session.progress({ phase: 'Rewriting' });
    for (const step of before.checkpoint.checkpoint ? change.steps : []) after = await step(after);
    for (const folder of foldersOf(after)) folders.set(folder.placement, folder);
    jobs.push({ change, before, after });
  }
  return { jobs: await judgeAll(jobs, session, folders), folders };
}
