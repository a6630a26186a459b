import { randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { ckpt, ROOT, startCkpt } from '../../helpers/cli.ts';
import { ckptEnv, resolveFlags, startFeeder, submit, waitFor, workDirectory } from '../rig/index.ts';
import type { Feeder, SparkOptions } from '../rig/index.ts';
import { buildJob } from '../rig/spark.ts';

const EXAMPLES = join(ROOT, 'examples/stop');
const JOBS = join(ROOT, 'test/cluster/jobs/stop');
const JVM_SNIPPETS = [
  'scala/DStreamMarker.scala',
  'scala/QueryMarker.scala',
  'java/JavaDStreamMarker.java',
  'java/JavaQueryMarker.java',
];

export const RECORDS = ['slow', 'behind-1', 'behind-2', 'behind-3'];
export const GRACEFUL = { 'spark.streaming.stopGracefullyOnShutdown': true };
export const UNBATCHED_LOG = { 'spark.streaming.driver.writeAheadLog.allowBatching': false };
export const HOOK_TIMEOUT = 'hadoop.service.shutdown.timeout';

/** One stream of a gated job, whose slow batch lasts until the test releases it. */
export class Stream {
  readonly folder: string;
  readonly checkpoint: string;
  readonly marker: string;

  private constructor(
    readonly way: string,
    readonly feeder: Feeder,
    parent?: string,
  ) {
    this.folder = workDirectory(way);
    this.checkpoint = parent ? `${parent}/stop-${randomUUID()}` : `file://${this.folder}/checkpoint`;
    this.marker = `${this.checkpoint}.stop`;
    mkdirSync(join(this.folder, 'input'));
  }

  /** `way` is as in gated.py. The checkpoint lies in `parent`, or else on the local disk. */
  static async create(way: string, parent?: string): Promise<Stream> {
    const feeder = await startFeeder();
    onTestFinished(() => feeder.close());
    return new Stream(way, feeder, parent);
  }

  isBusy = () => existsSync(join(this.folder, 'busy'));

  release = () => writeFileSync(join(this.folder, 'release'), '');

  processed = () => readFileSync(join(this.folder, 'processed'), { encoding: 'utf8', flag: 'a+' }).match(/.+/g) ?? [];

  startStop = (flags: string[], env = {}) =>
    startCkpt(['stop', this.checkpoint, '--json', ...flags, ...resolveFlags()], { env: { ...ckptEnv, ...env } });

  stop = (flags: string[], env = {}) => this.startStop(flags, env).done;

  /** Returns once the slow batch is in flight and the job has taken on all of RECORDS. */
  async holdSlowBatch(wait = waitFor): Promise<void> {
    if (this.way.endsWith('query')) {
      writeFileSync(join(this.folder, 'next'), RECORDS.join('\n'));
      renameSync(join(this.folder, 'next'), join(this.folder, 'input/records'));
      await wait(this.isBusy);
      return;
    }
    const [slow, ...behind] = RECORDS;
    this.feeder.send(slow);
    await wait(this.isBusy);
    this.feeder.send(...behind);
    await wait(async () => {
      const { json } = await ckpt(['inspect', this.checkpoint, '--json', ...resolveFlags()], { env: ckptEnv });
      return json.logs.unprocessedRecords === RECORDS.length && json.job.pendingBatches.length > 2;
    });
  }
}

/** Starts gated.py or Gated.java, with the shipped snippets themselves on its path. */
export async function startGatedJob(language: 'python' | 'jvm', streams: Stream[], options?: Partial<SparkOptions>) {
  const name = `gated-${randomUUID()}`;
  const snippets = language === 'jvm' ? JVM_SNIPPETS : [];
  const driver = await submit({
    job: join(JOBS, language === 'jvm' ? 'Gated.java' : 'gated.py'),
    jars: await Promise.all(snippets.map((file) => buildJob({ job: join(EXAMPLES, file) }))),
    args: [name, ...streams.flatMap((each) => [each.way, String(each.feeder.port), each.folder, each.checkpoint])],
    env: { PYTHONPATH: join(EXAMPLES, 'python'), PYTHONDONTWRITEBYTECODE: '1' },
    ...options,
    sites: {
      'core-site.xml': {
        // Hadoop's checksummed local files hold back the end of an open log.
        'fs.file.impl': 'org.apache.hadoop.fs.RawLocalFileSystem',
        // The default of 30 s is too little on a loaded machine.
        [HOOK_TIMEOUT]: '2m',
        ...options?.sites?.['core-site.xml'],
      },
    },
    conf: {
      'spark.streaming.receiver.writeAheadLog.enable': true,
      'spark.streaming.gracefulStopTimeout': '2min',
      ...options?.conf,
    },
  });
  onTestFinished(() => driver.kill());
  return { name, driver };
}

export const NOTHING_LEFT = { batches: 0, blocks: 0, records: 0, lostBlocks: 0 };
