import { expect, onTestFinished } from 'vitest';
import { ckpt, ckptReport } from '../../helpers/cli.ts';
import { ckptEnv, resolveFlags, startFeeder, type Feeder, type HdfsCluster, type SparkOptions } from '../rig/index.ts';
import { TotalsJob } from './totals-job.ts';

// A resumed job runs one batch for each interval of its downtime, so a shorter one makes a drill slower.
export const BATCH_SECONDS = '4';

/** Runs the real command against the rig, insists on success, and gives its JSON report. */
export const succeed = (...args: string[]) => ckptReport([...args, ...resolveFlags()], { env: ckptEnv });

/** Runs the real command against the rig, insists that a finding blocks, and gives the blocking codes. */
export async function blockedBy(...args: string[]): Promise<string[]> {
  const { code, json, text } = await ckpt([...args, '--json', ...resolveFlags()], { env: ckptEnv });
  expect(code, text).toBe(3);
  const findings: { code: string; severity: string }[] = json.findings;
  return findings.filter(({ severity }) => severity === 'error').map((finding) => finding.code);
}

export async function feederForTest(): Promise<Feeder> {
  const feeder = await startFeeder();
  onTestFinished(feeder.close);
  return feeder;
}

export async function startJob(options: SparkOptions): Promise<TotalsJob> {
  const job = await TotalsJob.submit(options);
  onTestFinished(() => job.kill());
  await job.started();
  return job;
}

/** Starts the job and insists that Spark loaded this very generation: it would fall back, or start afresh, silently. */
export async function resumeJob(generation: string, options: SparkOptions): Promise<TotalsJob> {
  const job = await startJob(options);
  expect(job.loadedGeneration()).toBe(generation);
  return job;
}

/** The name that Spark tries first. A kill between its two renames leaves only the `.bk` of the newest time. */
export function newestGeneration(names: string[]): string {
  const newest = names
    .filter((name) => /^checkpoint-\d+(\.bk)?$/.test(name))
    .sort()
    .at(-1)!;
  const plain = newest.replace(/\.bk$/, '');
  return names.includes(plain) ? plain : newest;
}

export async function newestGenerationOn({ files }: HdfsCluster, checkpoint: string): Promise<string> {
  return newestGeneration((await files.list(checkpoint)).map(({ path }) => path));
}

/** Names, sizes, times and contents: equal before and after only if nothing was touched. */
export async function everythingIn({ files }: HdfsCluster, directory: string) {
  return { entries: await files.walk(directory), hashes: await files.hashes(directory) };
}

/** The lines of a folder that a job wrote as its output, sorted. */
export async function outputLines({ files }: HdfsCluster, directory: string): Promise<string[]> {
  const parts = (await files.list(directory)).filter(({ path }) => path.startsWith('part-'));
  const contents = await Promise.all(parts.map(({ path }) => files.read(`${directory}/${path}`)));
  return contents.join('').split('\n').filter(Boolean).sort();
}
