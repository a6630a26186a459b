// A DStream job with state and a write-ahead log, and two chained queries, under one root.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { ROOT } from '../../helpers/cli.ts';
import { feederForTest } from '../dstream/drill.ts';
import { dropFile, RECEIVER_LOG, TotalsJob } from '../dstream/totals-job.ts';
import { submit, waitFor, workDirectory, type Feeder, type HdfsCluster, type SparkOptions } from '../rig/index.ts';
import { adoptGroup } from '../rig/process.ts';
import { submission } from '../rig/spark.ts';

const JOBS = join(import.meta.dirname, '../jobs');

/** The job file's entries, but for `stop` and `start`. */
export const FOLDERS = {
  orders: { checkpoint: 'orders/ck', inputs: ['inbox'], sink: 'orders/out' },
  totals: { checkpoint: 'totals/out/_checkpoint', inputs: ['orders/out'], sink: 'totals/out' },
  words: { checkpoint: 'words/ck' },
};

/** Notes its process id, which `exec` keeps, and takes all output. */
const NOTED = 'echo $$ >> "$0.pids"; exec "$@" >> "$0.log" 2>&1';

export class ThreeJobs {
  /** All that was sent, to the socket and to the inbox alike. */
  readonly rows: string[] = [];
  private readonly folder = workDirectory('three-jobs');
  private readonly adopted = new Map<number, () => void>();

  private constructor(readonly feeder: Feeder) {}

  static async create(): Promise<ThreeJobs> {
    const jobs = new ThreeJobs(await feederForTest());
    const adopting = setInterval(() => jobs.adopt(), 200);
    onTestFinished(() => {
      clearInterval(adopting);
      jobs.killStarted();
    });
    return jobs;
  }

  /** The two applications. */
  options(cluster: HdfsCluster, root: string): Record<'words' | 'queries', SparkOptions> {
    return {
      words: {
        job: `${JOBS}/backup/CountedRecords.scala`,
        cluster,
        args: [`${root}/words/ck`, String(this.feeder.port), `${root}/words/stop`],
        conf: { ...RECEIVER_LOG, 'spark.streaming.gracefulStopTimeout': '120s' },
      },
      queries: {
        job: `${JOBS}/structured/chained.py`,
        cluster,
        args: [root],
        env: { PYTHONPATH: `${ROOT}examples/stop/python`, PYTHONDONTWRITEBYTECODE: '1' },
        conf: {
          // A log that was moved badly fails only at its next compaction.
          'spark.sql.streaming.fileSink.log.compactInterval': 3,
          'spark.sql.streaming.fileSource.log.compactInterval': 3,
        },
      },
    };
  }

  async submit(cluster: HdfsCluster, root: string) {
    await cluster.files.mkdir(`${root}/inbox`);
    const options = this.options(cluster, root);
    const [words, queries] = await Promise.all([TotalsJob.submit(options.words), submit(options.queries)]);
    onTestFinished(async () => void (await Promise.all([words.kill(), queries.kill()])));
    return { words, queries };
  }

  /** Writes a job file whose `start` runs each job on `startOn`. */
  async file(root: string, startOn: HdfsCluster, more: object = {}): Promise<string> {
    const startOf = async (application: 'words' | 'queries') => {
      const { command, args, env } = await submission(this.options(startOn, '{root}')[application]);
      const variables = Object.entries(env).flatMap(([key, value]) => (value === undefined ? [] : `${key}=${value}`));
      return ['sh', '-c', NOTED, join(this.folder, application), 'env', '-i', ...variables, command, ...args];
    };
    const [words, queries] = [await startOf('words'), await startOf('queries')];
    const jobs = Object.entries(FOLDERS).map(([name, folders]) => [
      name,
      { ...folders, stop: { marker: `${name}/stop` }, start: name === 'words' ? words : queries },
    ]);
    const path = join(workDirectory('job-file'), 'jobs.json');
    writeFileSync(path, JSON.stringify({ root, ...more, jobs: Object.fromEntries(jobs) }));
    return path;
  }

  private noted(name: string): string {
    return existsSync(join(this.folder, name)) ? readFileSync(join(this.folder, name), 'utf8') : '';
  }

  /** The process of each time that ckpt has started an application. */
  started(application: 'words' | 'queries'): number[] {
    return this.noted(`${application}.pids`).split('\n').filter(Boolean).map(Number);
  }

  private adopt(): void {
    for (const pid of [...this.started('words'), ...this.started('queries')])
      if (!this.adopted.has(pid)) this.adopted.set(pid, adoptGroup(pid));
  }

  killStarted(): void {
    this.adopt();
    for (const kill of this.adopted.values()) kill();
  }

  /** The DStream job that ckpt has started, seen through its log. */
  get startedWords(): TotalsJob {
    return new TotalsJob({ log: () => this.noted('words.log'), waitFor } as TotalsJob['process']);
  }

  /** Sends one new row to each job. The first comes again with it, and only the state of `orders` keeps that out. */
  async send(cluster: HdfsCluster, root: string): Promise<string> {
    const row = `row${String(this.rows.length).padStart(4, '0')}`;
    this.rows.push(row);
    this.feeder.send(row);
    await dropFile(cluster, `${root}/inbox/${row}.txt`, `${this.rows[0]}\n${row}`);
    return row;
  }

  /** What a reader finds in a sink, going by its log. */
  async rowsIn(cluster: HdfsCluster, sink: string): Promise<string[]> {
    const { files } = cluster;
    const log = `${sink}/_spark_metadata`;
    const names = (await files.list(log)).map(({ path }) => path).filter((name) => /^\d+(\.compact)?$/.test(name));
    const from = Math.max(0, ...names.filter((name) => name.endsWith('.compact')).map((name) => parseInt(name)));
    const logs = await Promise.all(
      names.filter((name) => parseInt(name) >= from).map((name) => files.read(`${log}/${name}`)),
    );
    const paths = logs
      .flatMap((text) => String(text).split('\n').slice(1).filter(Boolean))
      .map((line) => JSON.parse(line).path);
    for (const path of paths) expect(path).toContain(`${sink}/`);
    return (await Promise.all(paths.map((path) => files.read(path)))).join('').split('\n').filter(Boolean).sort();
  }

  /** Waits until the last query has written the newest row, and insists that both sinks hold each row once. */
  async expectEveryRowOnce(cluster: HdfsCluster, root: string): Promise<void> {
    const newest = this.rows.at(-1)!;
    const hasIt = async () => (await this.rowsIn(cluster, `${root}/totals/out`)).includes(newest);
    await waitFor(hasIt, { what: `${newest} in ${root}/totals/out`, intervalMs: 300 }).catch((error) => {
      throw new Error(`${error.message}\n${this.noted('queries.log').slice(-3000)}`, { cause: error.cause });
    });
    for (const name of ['orders', 'totals'])
      expect(await this.rowsIn(cluster, `${root}/${name}/out`)).toEqual(this.rows);
  }

  async expectExactTotals(words: TotalsJob): Promise<void> {
    const { totals } = await words.batchWith(this.rows.at(-1)!);
    expect(totals).toEqual(Object.fromEntries(this.rows.map((row) => [row, 1])));
  }
}
