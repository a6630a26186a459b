import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { waitFor } from './cluster/rig/wait.ts';
import { ROOT, start } from './helpers/cli.ts';
import { scratch } from './helpers/scratch.ts';

/** Runs a module in a process of its own, in which `./x.ts` is a file of the rig. */
function script(source: string, env: Record<string, string> = {}) {
  const options = { cwd: join(ROOT, 'test/cluster/rig'), env: { CKPT_TEST_DIR: scratch(), ...env } };
  return start(process.execPath, ['--import', 'tsx', '--input-type=module', '--eval', source], options);
}

test('a missing tool is named with what to install', async () => {
  const source = `
    import { maven, micromamba, python, python37 } from './tools.ts';
    for (const find of [maven, micromamba, python, python37]) try { find(); } catch (error) { console.log(error.stack); }`;
  const { stdout } = await script(source, { PATH: scratch() }).done;
  expect(stdout.trim().split('\n')).toEqual([
    expect.stringContaining('apt install maven'),
    expect.stringContaining('micromamba'),
    expect.stringContaining('pyenv install 3.11'),
    expect.stringContaining('pyenv install 3.7'),
  ]);
});

test('two processes that fill one cache entry at once both get one whole copy', async () => {
  const cache = scratch();
  const meeting = scratch();
  const source = `
    import { readdirSync, writeFileSync } from 'node:fs';
    import { cached } from './cache.ts';
    import { waitFor } from './wait.ts';
    const entry = await cached('entry', async (directory) => {
      for (const folder of [directory, process.env.MEETING]) writeFileSync(folder + '/' + process.pid, '');
      await waitFor(() => readdirSync(process.env.MEETING).length === 2);
    });
    console.log(readdirSync(entry).join());`;
  const env = { CKPT_TEST_CACHE: cache, MEETING: meeting };
  const [first, second] = await Promise.all([script(source, env).done, script(source, env).done]);
  expect(first.text).toMatch(/^\d+\n$/);
  expect(second.text).toBe(first.text);
  expect(readdirSync(cache)).toEqual(['entry']);
});

test('an interrupted run takes its processes, and theirs, with it', async () => {
  const { child, output, done } = script(`
    import { start } from './process.ts';
    const parent = start('parent', 'sh', ['-c', 'sleep 600 & echo $!; wait']);
    console.log((await parent.waitForLog(/\\d+/))[0]);`);
  const pid = await waitFor(() => output.stdout.trim());
  const isRunning = () => {
    try {
      return !readFileSync(`/proc/${pid}/stat`, 'utf8').includes(') Z');
    } catch {
      return false;
    }
  };
  expect(isRunning()).toBe(true);
  child.kill('SIGINT');
  await done;
  await waitFor(() => !isRunning(), { timeoutMs: 30_000 });
});
