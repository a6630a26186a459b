import { join } from 'node:path';
import { submit, type Feeder, type HdfsCluster, type RunningProcess, type SparkOptions } from '../rig/index.ts';
import { sparkHome } from '../rig/spark-install.ts';

export type Totals = Record<string, number>;

export const JOBS = {
  stateful: join(import.meta.dirname, '../jobs/dstream/stateful_totals.py'),
  files: join(import.meta.dirname, '../jobs/dstream/FileTotals.scala'),
  kafka: join(import.meta.dirname, '../jobs/dstream/KafkaTotals.scala'),
  kafka08: join(import.meta.dirname, '../jobs/dstream/Kafka08Totals.scala'),
  pythonKafka08: join(import.meta.dirname, '../jobs/dstream/kafka_totals.py'),
  window: join(import.meta.dirname, '../jobs/dstream/WindowTotals.java'),
};

/** Spark's own example, as it ships. */
export async function wordcountExample(): Promise<string> {
  return join(await sparkHome(), 'examples/src/main/python/streaming/recoverable_network_wordcount.py');
}

/** Makes a file appear whole, as a file stream requires. */
export async function dropFile({ files, home }: HdfsCluster, path: string, line: string): Promise<void> {
  await files.write(`${home}/upload`, `${line}\n`);
  await files.rename(`${home}/upload`, path);
}

export const RECEIVER_LOG = {
  'spark.streaming.receiver.writeAheadLog.enable': true,
  'spark.streaming.blockInterval': '50ms',
};

/** A running job of test/cluster/jobs/dstream, seen through what it and Spark log. */
export class TotalsJob {
  constructor(readonly process: RunningProcess) {}

  static async submit(options: SparkOptions): Promise<TotalsJob> {
    return new TotalsJob(await submit(options));
  }

  private matches(pattern: RegExp): RegExpExecArray[] {
    return [...this.process.log().matchAll(pattern)];
  }

  /** What each finished batch printed, in order. */
  batches(): { time: number; totals: Totals }[] {
    return this.matches(/TOTALS (\d+) \[(.*?)\]/g).map(([, time, pairs]) => ({
      time: Number(time),
      totals: Object.fromEntries([...pairs!.matchAll(/(\S+)=(-?\d+)/g)].map(([, word, n]) => [word, Number(n)])),
    }));
  }

  /** The value of spark.totals.label in the running job. */
  label(): string | undefined {
    return this.matches(/LABEL \[(.*?)\]/g).at(-1)?.[1];
  }

  /** The URI of the generation that Spark resumed from; nothing if it started afresh. */
  loadedGeneration(): string | undefined {
    return this.matches(/Checkpoint successfully loaded from file (.*)/g)[0]?.[1];
  }

  async started(): Promise<void> {
    await this.process.waitForLog(/StreamingContext started/);
  }

  /** Waits for the first batch that has counted `word`. */
  batchWith(word: string) {
    const what = `a batch with "${word}"`;
    return this.process.waitFor(() => this.batches().find(({ totals }) => word in totals), { what });
  }

  /** The totals once `word` is counted and a checkpoint holds them. */
  async totalsAfter(word: string): Promise<Totals> {
    const { time } = await this.batchWith(word);
    // The checkpoint that is written when a batch ends is the one that names its state; the clean-up follows it.
    const cleanedUp = () =>
      this.matches(/Cleared checkpoint data for time (\d+)/g).some(([, at]) => Number(at) >= time);
    await this.process.waitFor(cleanedUp, { what: `the checkpoint of batch ${time}` });
    return this.batches().at(-1)!.totals;
  }

  /** Sends a line just after a batch boundary and kills the job as soon as the line is in the write-ahead log. */
  async killWithLineInLog(feeder: Feeder, line: string): Promise<void> {
    const next = (pattern: RegExp) => {
      const before = this.matches(pattern).length;
      return this.process.waitFor(() => this.matches(pattern).length > before, { what: `${pattern}`, intervalMs: 10 });
    };
    await next(/Added jobs for time/g);
    const logged = next(/Stream \d+ received block/g);
    feeder.send(line);
    await logged;
    await this.kill();
  }

  kill(): Promise<void> {
    return this.process.kill('SIGKILL');
  }
}
