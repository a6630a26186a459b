// What a restore notes on the new root, so that a second run neither restores over the jobs nor starts them twice.
import { rank } from '../../../checkpoint/findings/finding.ts';
import type { Place, Session } from '../../../pipeline/session.ts';
import { ignoring } from '../../../support/errors.ts';
import { inParallel } from '../../../support/parallel.ts';
import { folderAt, type ListedJob } from '../file/job-file.ts';
import { MoveNote, type Arrival } from '../move/note.ts';
import { standingOf, startJobs, type Launch, type Standing } from '../start.ts';
import { firstFailure } from '../stop.ts';
import type { Picked } from './pick.ts';
import type { JobsRestoreReport, RestoredJob } from './report.ts';

export class Arrivals {
  private readonly root: string;
  private readonly keys: Map<string, string>;

  private constructor(
    private readonly session: Session,
    private readonly note: MoveNote,
    { location }: Place,
    private readonly picked: readonly Picked[],
    failover: boolean,
  ) {
    this.root = location.uri;
    // A job that was restored with the source's offsets is not the one that a failover asks for.
    const mark = ({ kafka }: ListedJob): string =>
      failover && kafka?.mirror !== undefined ? ` at ${kafka.mirror}` : '';
    this.keys = new Map(picked.map(({ job, backup }) => [job.name, `${backup.id} ${job.name}${mark(job)}`]));
  }

  static async read(session: Session, root: Place, picked: readonly Picked[], failover = false): Promise<Arrivals> {
    return new Arrivals(session, await MoveNote.read(root), root, picked, failover);
  }

  /** Where each job is, if an earlier run has restored all from these very sets. `replace` takes back one that has gone on. */
  async ofEarlierRun({
    replace,
  }: {
    replace?: boolean;
  }): Promise<Map<string, Pick<RestoredJob, 'state' | 'log'>> | undefined> {
    const states = new Map<string, Pick<RestoredJob, 'state' | 'log'>>();
    for (const { job } of this.picked) {
      const arrival = this.of(job.name);
      const now = arrival && (await this.standing(job).catch(ignoring('not-found')));
      if (!now || now.job !== arrival.job || now.batch < arrival.batch || (replace && now.batch > arrival.batch))
        return undefined;
      const state = now.batch > arrival.batch ? 'running' : arrival.launch ? 'launched' : 'restored';
      states.set(job.name, { state, log: arrival.launch?.log ?? null });
    }
    return states;
  }

  async save(): Promise<void> {
    const arrivals = await inParallel(this.picked, this.session.concurrency, async ({ job, backup }) => {
      // A forced backup may hold no checkpoint that can be read.
      const now = await this.standing(job).catch(ignoring('not-found'));
      return now ? [[this.keyOf(job.name), { job: now.job, batch: now.batch, downSince: backup.taken }] as const] : [];
    });
    await this.note.save(arrivals.flat());
  }

  async start(report: JobsRestoreReport, timeout: number | undefined): Promise<JobsRestoreReport> {
    const launched = new Map<string, Launch>();
    for (const { name, state } of report.jobs) {
      const arrival = this.of(name);
      // Someone may have started it by hand.
      if (arrival && state !== 'restored')
        launched.set(name, arrival.launch ?? { ...arrival, at: Date.now(), log: '' });
    }
    const onLaunch = async ({ name }: ListedJob, launch: Launch | undefined): Promise<void> => {
      const arrival = this.of(name);
      if (arrival) await this.note.save([[this.keyOf(name), { ...arrival, launch }]]);
    };
    const listed = this.picked.map(({ job }) => job);
    const starts = await startJobs(this.session, listed, this.root, { timeout, launched, onLaunch });
    const jobs = report.jobs.map((job): RestoredJob => {
      const { command, state, log = null, failure = null } = starts.find(({ name }) => name === job.name) ?? {};
      if (!command || !state || job.state === 'running') return job;
      return { ...job, state: state === 'not-started' ? 'restored' : state, log, failure };
    });
    const failure = firstFailure(jobs);
    const findings = rank([...report.findings, ...starts.flatMap((each) => each.findings)]);
    return { ...report, status: failure ? 'failed' : report.status, jobs, failure, findings };
  }

  private keyOf(name: string): string {
    return this.keys.get(name) ?? '';
  }

  private of(name: string): Arrival | undefined {
    return this.note.of(this.keyOf(name));
  }

  private standing({ checkpoint }: ListedJob): Promise<Standing> {
    return standingOf(this.session, folderAt(checkpoint, this.root));
  }
}
