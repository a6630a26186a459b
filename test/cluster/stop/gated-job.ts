import { randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { ROOT } from '../../helpers/cli.ts';
import { startFeeder, submit, workDirectory, type SparkOptions } from '../rig/index.ts';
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

/** One stream of a gated job, whose slow batch lasts until the test releases it. */
export class Stream {
  readonly folder: string;
  readonly checkpoint: string;
  readonly marker: string;

  constructor(
    readonly way: string,
    checkpoint?: string,
  ) {
    this.folder = workDirectory(way);
    this.checkpoint = checkpoint ?? `file://${this.folder}/checkpoint`;
    this.marker = `${this.checkpoint}.stop`;
    mkdirSync(join(this.folder, 'input'));
  }

  isBusy = () => existsSync(join(this.folder, 'busy'));

  release = () => writeFileSync(join(this.folder, 'release'), '');

  processed = () => readFileSync(join(this.folder, 'processed'), { encoding: 'utf8', flag: 'a+' }).match(/.+/g) ?? [];

  /** Gives a query its records, as one file. */
  addInput(records: string[]): void {
    writeFileSync(join(this.folder, 'next'), records.join('\n'));
    renameSync(join(this.folder, 'next'), join(this.folder, 'input', randomUUID()));
  }
}

/** Starts gated.py or Gated.java, with the shipped snippets themselves on its path. */
export async function startGatedJob(language: 'python' | 'jvm', streams: Stream[], options?: Partial<SparkOptions>) {
  const name = `gated-${randomUUID()}`;
  const feeder = await startFeeder();
  const snippets = language === 'jvm' ? JVM_SNIPPETS : [];
  const driver = await submit({
    job: join(JOBS, language === 'jvm' ? 'Gated.java' : 'gated.py'),
    jars: await Promise.all(snippets.map((file) => buildJob({ job: join(EXAMPLES, file) }))),
    args: [name, String(feeder.port), ...streams.flatMap(({ way, folder, checkpoint }) => [way, folder, checkpoint])],
    env: { PYTHONPATH: join(EXAMPLES, 'python'), PYTHONDONTWRITEBYTECODE: '1' },
    // Hadoop's checksummed local files hold back the end of an open log.
    sites: { 'core-site.xml': { 'fs.file.impl': 'org.apache.hadoop.fs.RawLocalFileSystem' } },
    ...options,
    conf: {
      'spark.streaming.receiver.writeAheadLog.enable': true,
      'spark.streaming.gracefulStopTimeout': '2min',
      ...options?.conf,
    },
  });
  onTestFinished(async () => {
    await driver.kill();
    await feeder.close();
  });
  return { name, feeder, driver };
}
