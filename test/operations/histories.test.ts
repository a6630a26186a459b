import { cpSync, readdirSync, readFileSync, rmSync, statSync, truncateSync, utimesSync } from 'node:fs';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { backup, copy, drop, listBackups, migrate, restore, verify } from '../../src/index.ts';
import { editFile } from '../checkpoint/query/folders.ts';
import { ROOT } from '../helpers/cli.ts';
import { ckptHere } from '../helpers/in-process.ts';
import { skipPauses } from '../helpers/clock.ts';
import { copyOfSample } from '../helpers/samples.ts';
import { fingerprint, scratch, writeFiles } from '../helpers/scratch.ts';
import { setFaults, useFaultyStores } from '../pipeline/faulty-stores.ts';
import { alterContent } from './backup/repositories.ts';
import { codesOf, NEW, pathsLike } from './sample.ts';

useFaultyStores();
skipPauses();
afterEach(() => vi.useRealTimers());

const HOUR = 3_600_000;
const fresh = () => `${scratch()}/new`;
const idsIn = async (repository: string) => (await listBackups({ repository })).backups.map(({ id }) => id);
const halve = (path: string) => truncateSync(path, statSync(path).size >> 1);
const after = (hours: number) =>
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + hours * HOUR, shouldAdvanceTime: true });

function goBack(query: string, ...batches: number[]) {
  for (const batch of batches) for (const log of ['offsets', 'commits']) rmSync(`${query}/${log}/${batch}`);
  return query;
}

describe('another history', () => {
  const putInPlace = (sample: string) => (source: string) => {
    rmSync(source, { recursive: true });
    cpSync(copyOfSample(sample), source, { recursive: true });
  };

  test.for([
    [
      'a query with a new id',
      'structured-kafka',
      (query) => editFile(`${query}/metadata`, (text) => text.replace(/"\w{8}-/, '"00000000-')),
    ],
    ['a query that has gone back', 'structured-kafka', (query) => goBack(query, 5)],
    [
      'a batch that has run anew',
      'structured-kafka',
      (query) => editFile(`${query}/offsets/5`, (text) => text.replace(/(TimestampMs":)1/, '$12')),
    ],
    ['the same DStream job from another start', 'pyspark-stateful', putInPlace('pyspark-4')],
    ['another kind of job', 'scala-kafka', putInPlace('structured-kafka')],
  ])('begins with %s, which pushes nothing out', async ([, sample, change]) => {
    const [source, repository] = [copyOfSample(sample), fresh()];
    const good = await backup({ source, repository });
    const original = fingerprint(source);
    change(source);
    expect(codesOf(await backup({ source, repository, keep: 1 }), 'warning')).toContain('new-history');
    const last = await backup({ source, repository, keep: 1 });
    expect(await idsIn(repository)).toEqual([good.id, last.id]);

    const destination = fresh();
    const asked = restore({ repository, destination, exact: true });
    await expect(asked).rejects.toMatchObject({
      code: 'refused',
      hint: expect.stringContaining(`--history ${good.history}`),
    });
    await restore({ repository, destination, exact: true, history: good.history });
    expect(fingerprint(destination)).toEqual(original);
    expect((await ckptHere(['backups', repository])).stdout).toMatch(new RegExp(`${good.history}[^]*${last.history}`));

    expect(await drop({ repository, history: last.history, dryRun: true })).toMatchObject({
      dropped: [last.id],
      goodLeft: 1,
    });
    await ckptHere(['drop', repository, '--history', last.history, '--json']);
    expect([await idsIn(repository), (await verify({ repository })).findings]).toEqual([[good.id], []]);
  });
});

test.for(['scala-files', 'structured-files', 'file-sink'])('%s stays one history when it is moved', async (sample) => {
  const [source, moved, repository] = [copyOfSample(sample), fresh(), fresh()];
  const first = await backup({ source, repository });
  await migrate({ source, destination: moved, as: NEW });
  expect(await backup({ source: moved, repository, keep: 1 })).toMatchObject({
    history: first.history,
    dropped: [first.id],
  });
});

test('a backup from the future neither pushes the new one out nor passes for fresh', async () => {
  const [source, repository] = [copyOfSample('structured-kafka'), fresh()];
  after(24 * 365);
  const future = await backup({ source, repository });
  vi.useRealTimers();
  after(2);
  expect(codesOf(await listBackups({ repository, maxAge: HOUR }))).toEqual(['stale-backup']);
  vi.useRealTimers();
  const now = await backup({ source, repository, keep: 1 });
  expect([now.dropped, await idsIn(repository)]).toEqual([[future.id], [now.id]]);
});

test('maxStall finds a dead job whose backups go on', async () => {
  const [source, repository] = [goBack(copyOfSample('structured-kafka'), 5), fresh()];
  const round = async () => {
    await backup({ source, repository, keep: 1 });
    return codesOf(await listBackups({ repository, maxAge: HOUR, maxStall: HOUR }));
  };
  utimesSync(`${source}/commits/4`, new Date(), new Date());
  expect(await round()).toEqual([]);
  after(2);
  expect(await round()).toEqual(['stalled-job']);
  expect((await ckptHere(['backups', repository, '--max-stall', '15m'])).code).toBe(3);
  for (const log of ['offsets', 'commits'])
    cpSync(`${ROOT}sample-checkpoints/structured-kafka/${log}/5`, `${source}/${log}/5`);
  expect(await round()).toEqual([]);
});

test('the next backup heals what verify has found altered', async () => {
  const [source, repository] = [copyOfSample('structured-kafka'), fresh()];
  await backup({ source, repository });
  alterContent(repository, readFileSync(`${source}/state/0/0/4.snapshot`));
  expect(codesOf(await verify({ repository }))).toEqual(['damaged-backup']);
  expect((await listBackups({ repository })).backups).toMatchObject([{ resumable: false }]);
  await backup({ source, repository });
  expect((await listBackups({ repository })).backups).toMatchObject([{ resumable: true }, { resumable: true }]);
  expect((await verify({ repository })).findings).toEqual([]);
});

test.for(['folder', 'archive'])(
  'a file of a %s that is rewritten with the same size and time is read again',
  async (kind) => {
    const [folder, repository, archive] = [copyOfSample('scala-kafka'), fresh(), `${fresh()}.tar`];
    for (const note of ['one', 'two']) {
      utimesSync(`${writeFiles(folder, { note })}/note`, 1e9, 1e9);
      if (kind === 'archive') await copy({ source: folder, destination: archive, replace: true });
      await backup({ source: kind === 'archive' ? archive : folder, repository });
    }
    const destination = fresh();
    await restore({ repository, destination, exact: true });
    expect(readFileSync(`${destination}/note`, 'utf8')).toBe('two');
  },
);

test('a repository of the first release takes new backups into the history that it holds', async () => {
  const [repository, source] = [fresh(), fresh()];
  cpSync(`${ROOT}test/fixtures/repository-v1`, repository, { recursive: true });
  const { backups } = await listBackups({ repository });
  const { id, history } = backups.at(-1);
  await restore({ repository, destination: source, id, exact: true });
  const others = backups.filter((each) => each.history !== history).map((each) => each.id);
  const second = await backup({ source, repository, keep: 2 });
  expect([second.history, await idsIn(repository)]).toEqual([history, [...others, id, second.id]]);
  const third = await backup({ source, repository, keep: 1 });
  expect([await idsIn(repository), (await verify({ repository })).findings]).toEqual([[...others, third.id], []]);
});

describe.for([
  ['pyspark-stateful', /rdd-24\/part-00000$/],
  ['structured-kafka', /0\/0\/4\.snapshot$/],
  ['structured-4-changelog', /0\/0\/5_.*changelog$/],
])('state of %s that is cut short', ([sample, pattern]) => {
  const cut = (source: string) => (halve(`${source}/${pathsLike(pattern, source)[0]}`), source);

  test('blocks every copy, in the one read that the copy makes, unless it is shallow', async () => {
    const source = cut(copyOfSample(sample));
    for (const [operation, suffix] of [
      [migrate, ''],
      [copy, ''],
      [copy, '.tgz'],
      [backup, ''],
    ]) {
      const [parent, reads] = [scratch(), []];
      const options = { source, destination: `${parent}/new${suffix}`, repository: fresh(), as: NEW };
      setFaults({ before: ({ method, path }) => void (method === 'open' && pattern.test(path) && reads.push(path)) });
      expect([codesOf(await operation(options)), readdirSync(parent)]).toEqual([['missing-state'], []]);
      if (!sample.includes('changelog')) expect(reads).toHaveLength(1);
      if (!sample.includes('changelog')) expect((await operation({ ...options, shallow: true })).status).toBe('done');
    }
  });

  test('is found by verify and by restore, which names the sound backup', async () => {
    const [source, repository] = [copyOfSample(sample), fresh()];
    const sound = await backup({ source, repository });
    const { id } = await backup({ source: cut(source), repository, shallow: true, force: true });
    const { status, findings } = await restore({ repository, destination: fresh(), as: NEW, id });
    expect([status, findings[0].hint]).toEqual(['blocked', expect.stringContaining(`--id ${sound.id}`)]);
    const checked = await verify({ repository });
    expect([codesOf(checked), checked.backups.map(({ resumable }) => resumable)]).toEqual([
      ['damaged-backup'],
      [true, false],
    ]);
    await backup({ source, repository, shallow: true, force: true, keep: 1 });
    expect(await idsIn(repository)).toContain(sound.id);
  });
});

test('a query that has lost its state folder makes no good backup', async () => {
  const [source, repository] = [copyOfSample('structured-rocksdb'), fresh()];
  const sound = await backup({ source, repository });
  rmSync(`${source}/state`, { recursive: true });
  expect(codesOf(await backup({ source, repository, keep: 1 }))).toEqual(['missing-state']);
  await backup({ source, repository, keep: 1, force: true });
  expect(await restore({ repository, destination: fresh(), as: NEW })).toMatchObject({ status: 'done', id: sound.id });
});
