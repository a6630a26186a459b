import { createHash, randomBytes } from 'node:crypto';
import {
  chmodSync,
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { describe, expect, test } from 'vitest';
import { backup, backupEvery, CkptError, inspect, listBackups, restore, verify } from '../../src/index.ts';
import { ROOT } from '../helpers/cli.ts';
import { skipPauses } from '../helpers/clock.ts';
import { copyOfSample } from '../helpers/samples.ts';
import { fingerprint, scratch, writeFiles } from '../helpers/scratch.ts';
import { setFaults, useFaultyStores } from '../pipeline/faulty-stores.ts';
import { alterContent, filesIn, flip, FORMATS, holdersOf } from './backup/repositories.ts';
import { codesOf, NEW, pathsLike, SAMPLE } from './sample.ts';

useFaultyStores();
skipPauses();

const fresh = () => `${scratch()}/new`;
const sha256 = (content: string | Buffer) => createHash('sha256').update(content).digest('hex');

/** A repository with a backup for each note; the note is a file of its own in the tree. */
async function repositoryOf(...notes: string[]) {
  const [source, repository] = [copyOfSample(SAMPLE), fresh()];
  const taken = [];
  for (const note of notes) taken.push(await backup({ source: writeFiles(source, { note }), repository }));
  return { source, repository, taken };
}

async function restoredNote(repository: string, choice = {}) {
  const destination = fresh();
  await restore({ repository, destination, exact: true, ...choice });
  return readFileSync(`${destination}/note`, 'utf8');
}

test('an unchanged file is neither read nor stored again, and a log is always read', async () => {
  const { source, repository } = await repositoryOf('a');
  writeFiles(source, { large: randomBytes(9 << 20) });
  expect((await backup({ source, repository })).storedBytes).toBe(9 << 20);
  const opened: string[] = [];
  setFaults({ before: ({ method, path }) => void (method === 'open' && opened.push(path)) });
  expect((await backup({ source, repository })).storedBytes).toBe(0);
  expect(opened).not.toContain(`${source}/large`);
  expect(opened).toContain(`${source}/${pathsLike(/^receivedData.*log-/)[0]}`);

  const destination = fresh();
  await restore({ repository, destination, exact: true });
  expect(fingerprint(destination)).toEqual(fingerprint(source));
});

test('restore takes the newest, an id, or the last one up to a time, and rewrites', async () => {
  const { repository, taken } = await repositoryOf('a', 'bb', 'ccc');
  expect(await restoredNote(repository)).toBe('ccc');
  expect(await restoredNote(repository, { id: taken[0].id.slice(-8) })).toBe('a');
  expect(await restoredNote(repository, { before: Date.parse(taken[1].time) + 0.5 })).toBe('bb');
  await expect(restoredNote(repository, { before: 1000 })).rejects.toMatchObject({ code: 'not-found' });
  await expect(restoredNote(repository, { id: '20' })).rejects.toMatchObject({ code: 'usage' });
  await expect(restoredNote(repository, { as: NEW })).rejects.toMatchObject({ code: 'usage' });
  const destination = fresh();
  await restore({ repository, destination, as: NEW });
  expect(await inspect({ location: destination, at: NEW, deep: true })).toMatchObject({ resumable: true });
});

test('a source that would not resume is no good backup, even when forced', async () => {
  const { source, repository, taken } = await repositoryOf('good');
  for (const path of pathsLike(/rdd-\d+$/)) rmSync(`${source}/${path}`, { recursive: true });
  writeFiles(source, { note: 'damaged' });
  expect(await backup({ source, repository, keep: 1 })).toMatchObject({ status: 'blocked', id: null });
  const forced = await backup({ source, repository, keep: 1, force: true });
  const { backups } = await listBackups({ repository });
  expect(backups.map(({ id, resumable }) => [id, resumable])).toEqual([
    [taken[0].id, true],
    [forced.id, false],
  ]);
  expect(await restoredNote(repository)).toBe('good');
});

test('a repository is no more readable than its source, and is not taken for a checkpoint', async () => {
  const [source, repository] = [writeFiles(copyOfSample(SAMPLE), { note: 'a' }), scratch()];
  chmodSync(source, 0o700);
  await backup({ source, repository });
  const stored = ['objects', 'index', 'backups'].flatMap((folder) => filesIn(`${repository}/${folder}`));
  expect(new Set(stored.map((path) => statSync(path).mode & 0o777))).toEqual(new Set([0o600]));
  expect((await inspect({ location: repository })).findings[0].hint).toContain('ckpt restore');
});

test('maxAge blocks only when the newest backup is older', async () => {
  const { repository } = await repositoryOf('a');
  expect(codesOf(await listBackups({ repository, maxAge: 3_600_000 }))).toEqual([]);
  expect(codesOf(await listBackups({ repository, maxAge: 0 }))).toEqual(['stale-backup']);
});

describe('keep', () => {
  test.for(['version 1', 'version 2'])('drops old backups of %s and the content that only they used', async (name) => {
    const [source, { repository }] = [copyOfSample(SAMPLE), FORMATS[name]()];
    const notes = [1, 2, 3].map(() => randomBytes(1 << 20));
    const taken = [];
    for (const note of notes) taken.push(await backup({ source: writeFiles(source, { note }), repository, keep: 2 }));
    expect(taken[2].dropped).toEqual([taken[0].id]);
    expect(notes.map((note) => holdersOf(repository, note).length)).toEqual([0, 1, 1]);
    expect((await verify({ repository })).findings).toEqual([]);
    expect(readdirSync(repository).filter((name) => name !== 'index')).toEqual([
      'backups',
      'ckpt-repository.json',
      'objects',
    ]);
  });

  /** Runs `backup --keep 1` of other content just before the first call that fits. */
  function pruneBefore(repository: string, fits: (call: { method: string; path: string }) => boolean) {
    const other = { report: undefined };
    setFaults({
      before: async (call) => {
        if (!fits(call)) return;
        setFaults();
        other.report = await backup({ source: copyOfSample('scala-files'), repository, keep: 1 });
      },
    });
    return other;
  }

  test('does not harm a restore that is under way', async () => {
    const { repository } = await repositoryOf('a');
    const other = pruneBefore(repository, ({ method, path }) => method === 'open' && path.includes('/objects/'));
    expect(await restoredNote(repository)).toBe('a');
    expect([other.report.dropped, codesOf(other.report, 'info')]).toEqual([[], ['repository-busy']]);
  });

  test('does not harm a backup that is under way', async () => {
    const { source, repository } = await repositoryOf('a');
    const other = pruneBefore(repository, ({ method, path }) => method === 'write' && path.includes('/backups/'));
    const { id } = await backup({ source: writeFiles(source, { note: 'bb' }), repository });
    expect([other.report.dropped, await restoredNote(repository, { id })]).toEqual([[], 'bb']);
  });

  test("makes a backup wait while it deletes, and takes a silent machine's lease for dead", async () => {
    const { source, repository } = await repositoryOf('a');
    const lease = `${repository}/lease-prune-0123456789ab-1-00`;
    writeFileSync(lease, '');
    let waited = false;
    const onProgress = ({ phase }) => {
      if (!phase.startsWith('Waiting')) return;
      waited = true;
      utimesSync(lease, 1000, 1000);
    };
    const { dropped } = await backup({ source, repository, keep: 1, onProgress });
    expect([waited, dropped.length, existsSync(lease)]).toEqual([true, 1, false]);
  });
});

describe('damage', () => {
  const LAST = 'the note of the last backup';

  test.for([
    ['a flipped bit', (repository) => alterContent(repository, LAST), 'objects/'],
    ['a missing pack', (repository) => rmSync(holdersOf(repository, LAST)[0]), 'objects'],
    ['a flipped bit in a manifest', (repository, id) => flip(`${repository}/backups/${id}.json`, 1), 'backups/'],
  ])('%s is named by verify and stops restore, which points to the newest whole backup', async ([, damage, named]) => {
    const { repository, taken } = await repositoryOf('a', 'bb', LAST);
    damage(repository, taken[2].id);
    const checked = await verify({ repository });
    expect(checked.backups.map(({ whole }) => whole)).toEqual([true, true, false]);
    expect(checked.findings).toMatchObject([{ code: 'damaged-backup', path: expect.stringContaining(named) }]);
    const parent = scratch();
    const report = await restore({ repository, destination: `${parent}/new`, as: NEW });
    expect([report.status, codesOf(report), readdirSync(parent)]).toEqual(['blocked', ['damaged-backup'], []]);
    expect(report.findings[0].hint).toContain(`--id ${taken[1].id}`);
  });

  test('a manifest cannot lead outside the destination', async () => {
    const { repository } = FORMATS['version 1']();
    const { id } = await backup({ source: writeFiles(copyOfSample(SAMPLE), { note: 'a' }), repository });
    const text = readFileSync(`${repository}/backups/${id}.json`, 'utf8').replace('"note"', '"../note"');
    writeFiles(repository, { [`backups/29990101T000000000Z-${sha256(text).slice(0, 8)}.json`]: text });
    const parent = scratch();
    const { findings } = await restore({ repository, destination: `${parent}/new`, exact: true });
    expect([findings[0].message, readdirSync(parent)]).toEqual([expect.stringContaining('leads outside'), []]);
  });
});

describe('the repository format', () => {
  test('a newer version is refused by name, and so is a folder that is no repository', async () => {
    const { source, repository } = await repositoryOf('a');
    writeFiles(repository, { 'ckpt-repository.json': '{"format":"ckpt-backup-repository","version":3}' });
    for (const operation of [backup, listBackups, verify, restore]) {
      await expect(operation({ source, repository, destination: fresh() })).rejects.toThrow('format version 3');
    }
    await expect(backup({ source, repository: copyOfSample(SAMPLE) })).rejects.toMatchObject({ code: 'occupied' });
  });

  test('a repository of version 1 restores', async () => {
    const [fixture, repository] = [`${ROOT}test/fixtures/repository-v1`, fresh()];
    // A reader leaves its lease there, which another test would copy.
    cpSync(fixture, repository, { recursive: true });
    const expected = JSON.parse(readFileSync(`${fixture}.json`, 'utf8'));
    expect((await verify({ repository })).backups).toMatchObject(
      Object.keys(expected).map((id) => ({ id, whole: true })),
    );
    for (const id of Object.keys(expected)) {
      const destination = fresh();
      await restore({ repository, destination, id, exact: true });
      expect(fingerprint(destination)).toEqual(expected[id]);
      expect((await restore({ repository, destination: fresh(), id, as: NEW })).status).toBe('done');
    }
  });
});

test('backupEvery rides out an outage of either side, and ends when it is told to', async () => {
  const { source, repository } = await repositoryOf();
  mkdirSync(repository);
  const controller = new AbortController();
  const steps = [
    () => renameSync(source, `${source}-away`),
    () => (renameSync(`${source}-away`, source), setFaults({ at: 2, kind: 'crash' })),
    () => setFaults(),
    () => controller.abort(),
  ];
  const rounds: string[] = [];
  const onRound = (outcome) => (
    rounds.push(outcome instanceof CkptError ? outcome.code : outcome.status),
    steps.shift()!()
  );
  const series = await backupEvery({ source, repository, keep: 1, every: 1, signal: controller.signal, onRound });
  expect(rounds).toEqual(['done', 'not-found', 'unreachable', 'done']);
  expect(series).toMatchObject({ taken: 2, missed: 2 });
  expect((await listBackups({ repository })).backups.map(({ id }) => id)).toEqual([series.last]);
});
