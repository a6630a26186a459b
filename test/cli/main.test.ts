import { mkdirSync, readdirSync, readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { COMMANDS } from '../../src/cli/commands/index.ts';
import { nameOf, parseArguments } from '../../src/cli/parse.ts';
import { describeProgress } from '../../src/cli/progress-display.ts';
import { BIN, ckpt, ckptReport, ROOT, start, startCkpt } from '../helpers/cli.ts';
import { listen } from '../helpers/http-server.ts';
import { copyOfSample, sampleNames, samplePath } from '../helpers/samples.ts';
import { scratch, writeFiles } from '../helpers/scratch.ts';
import { NEW, NEWEST, pathsLike, SAMPLE, source } from '../operations/sample.ts';

describe('wrong usage', () => {
  test.for([
    [['migrat', 'a', 'b'], 'no command migrat', 'ckpt migrate'],
    [['migrate', 'a', 'b', '--dryrun'], 'no flag --dryrun', '--dry-run'],
    [['inspect', '--depe', 'a'], 'no flag --depe', '--deep'],
    [['migrate', 'a'], 'argument is missing', 'ckpt migrate <source> <destination>'],
    [['inspect', 'a', 'b'], 'unexpected argument: b', 'ckpt inspect <location>'],
    [['migrate', 'a', 'b', '--as'], '--as needs a value', '--help'],
    [['migrate', 'a', 'b', '--as', 'x', '--as', 'y'], '--as is given more than once', '--help'],
  ])('%j is explained', async ([args, message, hint]) => {
    const expected = { code: 'usage', message: expect.stringContaining(message), hint: expect.stringContaining(hint) };
    await expect(parseArguments(args)).rejects.toMatchObject(expected);
  });

  test('exits with 2, as JSON too, and shows no password', async () => {
    const { code, json, text } = await ckpt(['inspect', 'a', 'swebhdfs://me:hunter2@gateway:8443/x', '--json']);
    expect([code, json.error.code]).toEqual([2, 'usage']);
    expect(text).not.toContain('hunter2');
  });
});

test('every command has help with examples, and the version and completion are there', async () => {
  for (const name of COMMANDS.map(nameOf)) {
    const { text } = await parseArguments([name, '--help']);
    expect(text).toMatch(new RegExp(`Examples:\\n.*\\n  ckpt ${name}`));
    expect(text.split('\n').filter((line) => line.length > 80 && !line.startsWith('  ckpt '))).toEqual([]);
  }
  expect((await ckpt(['--version'])).stdout).toBe(
    `${JSON.parse(readFileSync(`${ROOT}package.json`, 'utf8')).version}\n`,
  );
  const completion = (await ckpt(['completion'], { env: { SHELL: 'bash' } })).stdout;
  const complete = `ckpt() { "$NODE" "$BIN" "$@"; }\n${completion}
    COMP_WORDS=(ckpt migrate --dr) COMP_CWORD=2; _ckpt_yargs_completions; echo "\${COMPREPLY[@]}"`;
  const env = { NODE: process.execPath, BIN, SHELL: 'bash' };
  expect((await start('bash', ['-c', complete], { env }).done).text).toBe('--dry-run\n');
});

describe('bad input leaves nothing behind', () => {
  const torn = () => {
    const tree = copyOfSample(SAMPLE);
    for (const path of pathsLike(/^checkpoint-/)) truncateSync(`${tree}/${path}`, 50);
    return tree;
  };

  test.for([
    ['a missing folder', () => `${scratch()}/none`, 1, /^ckpt: .*none does not exist\n/],
    ['a file', () => `${source}/${NEWEST}`, 1, /is a file, not a folder/],
    ['an empty folder', scratch, 3, /not-a-checkpoint/],
    ['torn files', torn, 3, /unreadable-generation/],
  ])('%s', async ([, from, exitCode, message]) => {
    const parent = scratch();
    const { code, text } = await ckpt(['migrate', from(), `${parent}/new`, '--as', NEW]);
    expect([code, text, readdirSync(parent)]).toEqual([exitCode, expect.stringMatching(message), []]);
    expect(text).not.toMatch(/\n +at /);
  });

  test('swapped arguments', async () => {
    const { code, stderr } = await ckpt(['copy', scratch(), copyOfSample(SAMPLE)]);
    expect([code, stderr]).toEqual([4, expect.stringContaining('order of the arguments')]);
  });

  test('a disk that takes no more', async () => {
    const parent = scratch();
    const limited = ['-c', 'trap "" XFSZ; ulimit -f 4; exec "$@"', 'sh', process.execPath, BIN];
    const { code, json } = await start('sh', [...limited, 'copy', source, `${parent}/new`, '--json']).done;
    expect([code, json.error.code, readdirSync(parent)]).toEqual([1, 'no-space', []]);
  });
});

test("every sample's report has the published shape", async () => {
  for (const name of sampleNames()) {
    expect((await ckpt(['inspect', samplePath(name), '--json', '--deep'])).json, name).toMatchObject({
      resumable: true,
    });
  }
});

test('the commands work in a row, with ~ and trailing slashes', async () => {
  const env = { HOME: scratch() };
  const report = (...args: string[]) => ckptReport(args, { env });
  await report('copy', `${source}//`, '~/copy/');
  expect((await report('rewrite', '~/copy', '--as', `${NEW}/`)).address).toBe(NEW);
  const { id } = await report('backup', '~/copy', '~/repository');
  expect((await report('backups', '~/repository', '--max-age', '1 hour')).backups).toMatchObject([{ id }]);
  await report('verify', '~/repository');
  const restored = await ckpt(['restore', '~/repository', '~/back', '--exact', '--before', '2999-01-01'], { env });
  expect(restored.stdout).toContain('read as 2999-01-01 00:00:00 UTC');
  expect(await ckpt(['inspect', '~/back', '--at', NEW, '--quiet'], { env })).toMatchObject({ code: 0, text: '' });
  expect((await ckpt(['inspect', '~/back', '--at', 'hdfs://other/x'], { env })).code).toBe(3);
});

test('control characters in names are escaped, and secrets hidden unless asked for', async () => {
  const parent = scratch();
  mkdirSync(`${parent}/a\x1b[2Jb\x9b`);
  for (const flags of [[], ['--json']]) {
    expect((await ckpt(['inspect', `${parent}/a\x1b[2Jb\x9b`, ...flags])).text).toContain('a\\u001b[2Jb\\u009b');
  }
  const args = ['migrate', source, `${parent}/new`, '--as', NEW, '--dry-run', '--set', 'spark.db.password=hunter2'];
  expect((await ckpt([...args, '--verbose'])).text + (await ckpt([...args, '--json'])).text).not.toContain('hunter2');
  expect((await ckpt([...args, '--show-secrets'])).text).toContain('hunter2');
});

test('a reader that leaves early changes neither the exit code nor stderr', async () => {
  const { child, done } = startCkpt(['inspect', source, '--verbose']);
  child.stdout.destroy();
  expect(await done).toMatchObject({ code: 0, stderr: '' });
});

test('Ctrl-C ends a run that waits for a server', async () => {
  const server = await listen(() => child.kill('SIGINT'));
  const { child, done } = startCkpt(['copy', source, `webhdfs://${server.authority}/x`, '--json']);
  const { code, json } = await done.finally(server.stop);
  expect([code, json.error.code]).toEqual([1, 'interrupted']);
});

test('local work loads no AWS SDK', async () => {
  const hooks = `export async function load(url, context, next) {
    const loaded = await next(url, context);
    if (/node_modules.@(aws-sdk|smithy)/.test(url + loaded.source)) throw new Error('the SDK was loaded');
    return loaded;
  }`;
  const folder = writeFiles(scratch(), { 'hooks.mjs': hooks });
  writeFileSync(`${folder}/register.mjs`, "(await import('node:module')).register('./hooks.mjs', import.meta.url);");
  const env = { NODE_OPTIONS: `--import ${folder}/register.mjs` };
  expect((await ckpt(['migrate', source, `${folder}/new`, '--as', NEW], { env })).code).toBe(0);
  expect((await ckpt(['inspect', 's3://bucket/job'], { env })).stderr).toContain('the SDK was loaded');
});

test('progress has bytes, files, rate and time left', () => {
  const progress = { phase: 'Copying', bytes: 2 ** 20, totalBytes: 2 ** 22, files: 1, totalFiles: 4 };
  expect(describeProgress(progress, 2000)).toBe('1.0 MiB/4.0 MiB 1/4 files 512 KiB/s 6s left');
});
