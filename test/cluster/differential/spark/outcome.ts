import { existsSync, mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CACHE, cached, fingerprint } from '../../rig/cache.ts';
import type { Job } from '../case.ts';
import { filesIn, world, type Paths } from '../world.ts';
import { dstreamRunner } from './run-dstream.ts';
import { queryRunner } from './run-query.ts';
import { codeOf, copyWhenStill, type Recording, type Runner } from './run.ts';
import { SparkFailure, type Spark } from './spark.ts';

export interface Outcome {
  spark: 'exact' | 'fails' | 'silently wrong';
  detail?: string;
}

export interface Recorded extends Recording {
  /** Holds the hosts' files under `backup` and `stop`. */
  folder: string;
}

const runnerOf = (job: Job) => (job.kind === 'dstream' ? dstreamRunner : queryRunner) as Runner<Job>;

async function onCluster<Result>(spark: Spark, job: Job, work: () => Promise<Result>): Promise<Result> {
  await spark.joinCluster();
  return work().finally(() => spark.call(`${job.kind}.stop`));
}

/** Runs the job once for each version of Spark, of the job and of the way that it is run. */
export async function record(spark: Spark, job: Job): Promise<Recorded> {
  const sources = [
    codeOf(job).code,
    ...['run.ts', `run-${job.kind}.ts`].map((name) => join(import.meta.dirname, name)),
  ];
  const key = fingerprint([spark.version, job, sources.map((path) => readFileSync(path, 'utf8'))]);
  const folder = await cached(`recordings/${key}`, async (staging) => {
    world.reset(job);
    const keep = (moment: string) => copyWhenStill(join(staging, moment));
    const recording = await onCluster(spark, job, () => runnerOf(job).record(spark, job, keep));
    if (!recording.expected.some((line) => line.includes('only-7'))) {
      throw new Error(`The result of ${job.name} shows nothing of its last input: ${recording.expected}`);
    }
    writeFileSync(join(staging, 'recording.json'), JSON.stringify(recording));
  });
  return { folder, ...JSON.parse(readFileSync(join(folder, 'recording.json'), 'utf8')) };
}

export function without(lines: string[], others: string[]): string[] {
  const left = [...lines];
  for (const line of others) if (left.includes(line)) left.splice(left.indexOf(line), 1);
  return left;
}

async function observe(spark: Spark, job: Job, paths: Paths, recorded: Recorded): Promise<Outcome> {
  try {
    const result = await onCluster(spark, job, () => runnerOf(job).resume(spark, job, paths, recorded));
    const [lacks, adds] = [without(recorded.expected, result), without(result, recorded.expected)];
    if (lacks.length + adds.length === 0) return { spark: 'exact' };
    const some = (lines: string[]) => `${lines.length} lines (${lines.slice(-4).join(', ')})`;
    return { spark: 'silently wrong', detail: `lacks ${some(lacks)}, adds ${some(adds)}` };
  } catch (error) {
    if (error instanceof SparkFailure) return { spark: 'fails', detail: error.message };
    throw error;
  }
}

/** All that decides what Spark does. */
function situation(paths: Paths, recorded: Recorded): string {
  const folders = Object.entries(paths).map(([role, address]) => {
    const folder = world.local(address);
    const describe = (path: string) => [
      path,
      readFileSync(join(folder, path), 'base64'),
      role === 'input' && Math.round(statSync(join(folder, path)).mtimeMs),
    ];
    return [address, existsSync(folder), filesIn(folder).map(describe)];
  });
  return fingerprint([recorded.start, world.settings, folders, existsSync(world.local('/'))]);
}

/** What Spark does when the job is started at `paths`. With `remember`, it is not asked twice about the same bytes. */
export async function outcomeOf(spark: Spark, job: Job, paths: Paths, recorded: Recorded, remember: boolean) {
  const file = join(CACHE, 'outcomes', situation(paths, recorded));
  if (remember && existsSync(file)) return JSON.parse(readFileSync(file, 'utf8')) as Outcome;
  const outcome = await observe(spark, job, paths, recorded);
  mkdirSync(join(CACHE, 'outcomes'), { recursive: true });
  writeFileSync(file, JSON.stringify(outcome));
  return outcome;
}
