import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { createServer, type AddressInfo, type Socket } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { siteXml, type Properties } from '../../rig/hadoop.ts';
import type { RunningProcess } from '../../rig/process.ts';
import { buildJob, submit } from '../../rig/spark.ts';
import { DELTA, TABLE_JARS } from '../../rig/tables.ts';
import { FEED_HOST, world } from '../world.ts';

export const VERSIONS = ['3.5.5', '4.3.0'] as const;
export type Version = (typeof VERSIONS)[number];

export const JOB_CODE = join(import.meta.dirname, '../jobs');
const FEED_PORT = '9999';

const FOLDERS_AS_FILE_SYSTEMS = Object.fromEntries(
  ['hdfs', 'webhdfs', 's3a', 'gs'].flatMap((scheme) => [
    [`fs.${scheme}.impl`, 'FolderFileSystem'],
    [`fs.AbstractFileSystem.${scheme}.impl`, 'FolderFileSystem$ForFileContext'],
  ]),
);

const CHEAP: Properties = {
  'spark.driver.memory': '1500m',
  'spark.sql.codegen.wholeStage': false,
  'spark.sql.streaming.pollingDelay': '25ms',
  'spark.sql.artifact.isolation.enabled': false,
  'spark.shuffle.sort.bypassMergeThreshold': 0,
};

const TABLES: Properties = {
  ...DELTA,
  'spark.sql.extensions': `${DELTA['spark.sql.extensions']},org.apache.iceberg.spark.extensions.IcebergSparkSessionExtensions`,
};

const tableJars = async () => [...(await TABLE_JARS.delta()), ...(await TABLE_JARS.iceberg())];

/** Spark or the job failed, as opposed to the suite. */
export class SparkFailure extends Error {}

async function compileAll(version: Version): Promise<string[]> {
  const sources = [import.meta.dirname, JOB_CODE].flatMap((folder) =>
    readdirSync(folder)
      .filter((name) => /\.(java|scala)$/.test(name))
      .map((name) => join(folder, name)),
  );
  const jars: string[] = [];
  for (const job of sources) jars.push(await buildJob({ job, version }));
  return jars;
}

/** One JVM of one Spark version, which runs job after job. It starts with the first call; driver.py has the calls. */
export class Spark {
  private driver?: { process: RunningProcess; socket: Socket; answers: AsyncIterator<string> };

  constructor(readonly version: Version) {}

  async call<Value = void>(call: string, args: object = {}): Promise<Value> {
    const { process, socket, answers } = (this.driver ??= await this.start());
    socket.write(`${JSON.stringify({ call, args })}\n`);
    const line = await answers.next();
    const { value, failure, bug } = line.done ? { bug: 'The driver has ended' } : JSON.parse(line.value);
    if (failure !== undefined) throw new SparkFailure(failure);
    if (bug === undefined) return value;
    await this.stop();
    throw new Error(`${call}: ${bug}\nSee ${process.logFile}`);
  }

  /** The next job runs on the cluster that is up now. */
  joinCluster(): Promise<void> {
    return this.call('cluster.join', { core_site: siteXml({ ...FOLDERS_AS_FILE_SYSTEMS, ...world.settings }) });
  }

  async stop(): Promise<void> {
    const { driver } = this;
    this.driver = undefined;
    driver?.socket.destroy();
    await driver?.process.kill();
  }

  private async start() {
    const server = createServer({ noDelay: true }).listen(0, '127.0.0.1');
    await once(server, 'listening');
    let socket: Socket | undefined;
    server.once('connection', (connected) => (socket = connected));
    // Checkpoints record the feed's port, so runs side by side differ in its address.
    const feed = `127.9.${randomInt(256)}.${randomInt(1, 255)}`;
    const hasTables = this.version === '3.5.5';
    const process = await submit({
      job: join(import.meta.dirname, 'driver.py'),
      args: [String((server.address() as AddressInfo).port), feed, FEED_PORT],
      version: this.version,
      master: 'local[3]',
      jars: [...(await compileAll(this.version)), ...(hasTables ? await tableJars() : [])],
      hosts: { [FEED_HOST]: feed },
      sites: { 'core-site.xml': FOLDERS_AS_FILE_SYSTEMS },
      conf: { ...CHEAP, ...(hasTables && TABLES) },
      submitFlags: ['--driver-java-options', '-XX:ReservedCodeCacheSize=256m -Xmn400m -Xms800m'],
      loggers: {
        'org.apache.spark.streaming': 'WARN',
        'org.apache.spark.sql.execution.streaming': 'WARN',
        'org.apache.spark.streaming.scheduler.ReceivedBlockTracker': 'WARN',
      },
      env: { FOLDER_FILE_SYSTEM_ROOT: world.root },
    });
    socket = await process.waitFor(() => socket, { what: 'the driver' }).finally(() => server.close());
    return { process, socket, answers: createInterface({ input: socket })[Symbol.asyncIterator]() };
  }
}
