import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { BIN, start, type RunOptions } from '../test/helpers/cli.ts';

export interface Measurement {
  seconds: number;
  cpuSeconds: number;
  peakMiB: number;
}

// Node cannot ask for a child's resource usage; Python, which the rig needs anyway, can.
const TIMER = `
import json, resource, subprocess, sys, time
began = time.perf_counter()
code = subprocess.call(sys.argv[2:])
used = resource.getrusage(resource.RUSAGE_CHILDREN)
with open(sys.argv[1], "w") as out:
    json.dump({"seconds": time.perf_counter() - began, "cpuSeconds": used.ru_utime + used.ru_stime,
               "peakMiB": used.ru_maxrss / 1024}, out)
sys.exit(code)
`;

export async function inScratch<Result>(work: (folder: string) => Promise<Result>): Promise<Result> {
  const folder = mkdtempSync(join(tmpdir(), 'ckpt-bench-'));
  try {
    return await work(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Wall time, CPU time and peak resident memory of one run, which must end with `exitCode`. */
export function measure(program: string, args: string[], options: RunOptions & { exitCode?: number } = {}) {
  return inScratch(async (folder): Promise<Measurement> => {
    const figures = join(folder, 'figures.json');
    const result = await start('python3', ['-c', TIMER, figures, program, ...args], options).done;
    if (result.code !== (options.exitCode ?? 0)) {
      throw new Error(`${program} ${args.join(' ')} exited with ${result.code}:\n${result.text}`);
    }
    return JSON.parse(readFileSync(figures, 'utf8'));
  });
}

export const measureCkpt = (args: string[], options?: Parameters<typeof measure>[2]) =>
  measure(process.execPath, [BIN, ...args], options);

/** The run with the median wall time, and the highest peak of all runs. */
export function median(runs: Measurement[]): Measurement {
  const middle = runs.toSorted((left, right) => left.seconds - right.seconds)[Math.floor(runs.length / 2)];
  return { ...middle, peakMiB: Math.max(...runs.map(({ peakMiB }) => peakMiB)) };
}

export async function medianOf(runs: number, run: (index: number) => Promise<Measurement>): Promise<Measurement> {
  const all: Measurement[] = [];
  for (let index = 0; index < runs; index++) all.push(await run(index));
  return median(all);
}

/** Writes dirty pages out, so that making the input does not slow the run that is measured. */
export const settleDisk = () => spawnSync('sync');

export function printTable(title: string, header: string[], rows: (string | number)[][]) {
  const line = (cells: (string | number)[]) => `| ${cells.join(' | ')} |`;
  console.log([`\n## ${title}\n`, line(header), line(header.map(() => '---')), ...rows.map(line)].join('\n'));
}
