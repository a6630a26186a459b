import { existsSync, rmSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import type { Finding, TransferReport } from '../../../src/index.ts';
import type { Job } from './case.ts';
import type { Recorded } from './spark/outcome.ts';
import type { Spark } from './spark/spark.ts';
import { copyWithTimes, filesIn, world } from './world.ts';

/** The person who moves a job. Where ckpt blocks, they note it and add --force, so that Spark can show who was right. */
export class Operator {
  readonly objections: Finding[] = [];
  /** What ckpt said of each step that it carried out. */
  readonly findings: Finding[] = [];
  readonly assumptions: string[] = [];

  constructor(
    readonly job: Job,
    private readonly recorded: Recorded,
    private readonly spark: Spark,
  ) {}

  async run<Options, Report extends TransferReport>(command: (options: Options) => Promise<Report>, options: Options) {
    let report = await command(options);
    if (report.status === 'blocked') {
      this.objections.push(...report.findings.filter(({ severity }) => severity === 'error'));
      report = await command({ ...options, force: true });
    }
    this.findings.push(...report.findings);
    this.assumptions.push(...report.assumptions);
    return report;
  }

  /** A step that takes a Spark shell. */
  async askSpark(call: string, args: object): Promise<void> {
    await this.spark.joinCluster();
    await this.spark.call(call, args).finally(() => this.spark.call('query.stop'));
  }

  exists(address: string): boolean {
    return existsSync(world.local(address));
  }

  /** As `hdfs dfs -cp` does, with `-p` unless `keepTimes` is false. */
  copyByHand(from: string, to: string, { keepTimes = true } = {}): void {
    if (!this.exists(from)) return;
    const target = world.local(to);
    copyWithTimes(world.local(from), target);
    const now = new Date(this.recorded.downAt);
    if (!keepTimes) for (const path of filesIn(target)) utimesSync(join(target, path), now, now);
  }

  remove(address: string): void {
    rmSync(world.local(address), { recursive: true, force: true });
  }

  /** Does `work` two batches before the stop; then the job goes on, and all is as at the stop again. */
  async earlier(work: () => Promise<unknown>): Promise<void> {
    const putBack = (moment: string) => {
      for (const host of filesIn(join(this.recorded.folder, 'stop')).map((path) => path.split('/')[0])) {
        rmSync(join(world.root, host), { recursive: true, force: true });
      }
      copyWithTimes(join(this.recorded.folder, moment), world.root);
    };
    putBack('backup');
    await work();
    putBack('stop');
  }
}
