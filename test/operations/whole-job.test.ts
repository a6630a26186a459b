import { cpSync, existsSync, readdirSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { backup, copy, inspect, migrate, restore, rewind } from '../../src/index.ts';
import { localQuery, OLD_INPUT } from '../checkpoint/query/folders.ts';
import { ckptHere } from '../helpers/in-process.ts';
import { skipPauses } from '../helpers/clock.ts';
import { copyOfSample, samplePath } from '../helpers/samples.ts';
import { fingerprint, scratch, writeFiles } from '../helpers/scratch.ts';
import { setFaults, useFaultyStores } from '../pipeline/faulty-stores.ts';
import { codesOf, NEW, pathsLike } from './sample.ts';

useFaultyStores();
skipPauses();

async function wholeQuery() {
  const [old, home] = [await localQuery(scratch()), scratch()];
  const bring = [
    { from: old.input, to: `${home}/in` },
    { from: old.output, to: `${home}/out` },
  ];
  return { old, home, request: { source: old.checkpoint, destination: `${home}/checkpoint`, bring } };
}

describe('--bring', () => {
  test('moves a query with its input and its sink, and finishes after a kill before the checkpoint', async () => {
    const { old, home, request } = await wholeQuery();
    const before = ({ method, path }) =>
      void (method === 'rename' && path.includes('/.checkpoint.') && setFaults({ at: 1, kind: 'crash' }));
    setFaults({ before });
    await expect(migrate(request)).rejects.toThrow('injected');
    expect(['in', 'out', 'checkpoint'].map((name) => existsSync(join(home, name)))).toEqual([true, true, false]);
    setFaults();
    expect(await migrate(request)).toMatchObject({ status: 'done', findings: [{ code: 'moved', severity: 'info' }] });
    rmSync(dirname(old.checkpoint), { recursive: true });
    const { findings, sink } = await inspect({
      location: request.destination,
      at: request.destination,
      sink: `${home}/out`,
      deep: true,
    });
    expect([findings, sink.files]).toEqual([[], 12]);
  });

  test('writes nothing where the sink is ahead, or a folder is taken', async () => {
    const { old, home, request } = await wholeQuery();
    writeFiles(home, { 'out/theirs': '' });
    await expect(migrate(request)).rejects.toMatchObject({ code: 'occupied' });
    rmSync(`${home}/out`, { recursive: true });
    await rewind({ location: old.checkpoint, toBatch: 8 });
    expect([codesOf(await migrate(request)), readdirSync(home)]).toEqual([['sink-ahead'], []]);
  });

  test('is offered for the folders that stay behind', async () => {
    const args = ['migrate', samplePath('structured-files'), `${scratch()}/new`, '--as', NEW, '--dry-run'];
    const rule = { from: OLD_INPUT, to: 'hdfs://new-master:8020/user/hadoop/in put é' };
    expect((await ckptHere([...args, '--json'])).json.leftBehind).toEqual([rule]);
    expect((await ckptHere(args)).stdout).toContain(`--dry-run --bring '${rule.from}=${rule.to}'`);
  });
});

describe.for([false, true])('--precopy (without rename: %s)', (withoutRename) => {
  test('leaves nothing startable, and the move then gives the bytes of one from scratch', async () => {
    setFaults({ withoutRename });
    const [source, destination, expected] = [copyOfSample('structured-files'), `${scratch()}/new`, `${scratch()}/new`];
    writeFiles(source, { 'state/0/0/gone': 'Spark deletes it', 'state/0/0/changed': 'one' });
    const request = { source, destination, as: NEW };
    await migrate({ ...request, precopy: true });
    const again = await migrate({ ...request, precopy: true });
    expect(existsSync(`${destination}/offsets/11`) || existsSync(`${destination}/metadata`)).toBe(false);

    // Both sides change behind the same size and time.
    const alter = (path: string) => {
      const { mtimeMs } = statSync(path);
      writeFileSync(path, Buffer.alloc(statSync(path).size, 'x'));
      // In the middle of its millisecond, since the float is cut.
      utimesSync(path, new Date(), (Math.floor(mtimeMs) + 0.5) / 1000);
    };
    rmSync(`${source}/state/0/0/gone`);
    alter(`${source}/state/0/0/changed`);
    alter(join(dirname(destination), pathsLike(/0\/1\/12\.delta$/, dirname(destination))[0]));
    const read: string[] = [];
    setFaults({
      withoutRename,
      before: ({ method, path }) =>
        void (method === 'open' && path.startsWith(`${source}/state`) && read.push(path.slice(source.length))),
    });
    const { reused } = await migrate(request);
    expect([reused.files, read.filter((path) => /delta|snapshot/.test(path))]).toEqual([
      again.reused.files - 3,
      ['/state/0/1/12.delta'],
    ]);
    await migrate({ ...request, destination: expected });
    expect([fingerprint(destination), readdirSync(dirname(destination))]).toEqual([fingerprint(expected), ['new']]);
  });
});

test.for(['copy', 'restore'])('an interrupted %s keeps what it has checked', async (command) => {
  const [source, repository, destination] = [
    samplePath('structured-files'),
    `${scratch()}/backups`,
    `${scratch()}/new`,
  ];
  await backup({ source, repository });
  const run = (signal?: AbortSignal) =>
    (command === 'copy' ? copy : restore)({ source, repository, destination, exact: true, signal });
  const controller = new AbortController();
  const hasJournal = () => pathsLike(/journal$/, dirname(destination)).length > 0;
  const before = async ({ method, path }) => {
    if (method !== 'write' || !path.endsWith('offsets/11')) return;
    await vi.waitUntil(hasJournal, 60_000);
    controller.abort();
  };
  setFaults({ before });
  await expect(run(controller.signal)).rejects.toMatchObject({ code: 'interrupted' });
  setFaults();
  expect((await run()).reused.files).toBeGreaterThan(30);
  expect(fingerprint(destination)).toEqual(fingerprint(source));
});

test('inspect --all finds each job, and exits with 3 if one would not resume', async () => {
  const top = writeFiles(scratch(), { 'data/notes': '' });
  const places = {
    'a/words': 'scala-kafka',
    'b/out': 'file-sink',
    'b/out/_checkpoint': 'structured-kafka',
    'a/words.ckpt-originals-1': 'scala-kafka',
  };
  for (const [path, sample] of Object.entries(places)) cpSync(samplePath(sample), join(top, path), { recursive: true });
  const { code, json } = await ckptHere(['inspect', top, '--all', '--json']);
  expect([code, json.checkpoints.map(({ kind, name }) => `${kind} ${name}`)]).toEqual([
    0,
    ['dstream KafkaTotals', 'file-sink null', expect.stringMatching(/^structured \w{8}-/)],
  ]);
  rmSync(join(top, 'b/out/_checkpoint/metadata'));
  expect(await ckptHere(['inspect', top, '--all'])).toMatchObject({
    code: 3,
    stdout: expect.stringMatching(/structured .* not resumable .*_checkpoint/),
  });
  expect((await ckptHere(['inspect', join(top, 'data'), '--all'])).code).toBe(3);
});
