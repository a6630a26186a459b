import { existsSync, lstatSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { dirname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, expect, test } from 'vitest';
import { copy, migrate, rewrite } from '../../src/index.ts';
import { ckptHere } from '../helpers/in-process.ts';
import { skipPauses } from '../helpers/clock.ts';
import { copyOfSample, samplePath } from '../helpers/samples.ts';
import { fingerprint, scratch, writeFiles } from '../helpers/scratch.ts';
import { codesOf, NEW } from '../operations/sample.ts';
import { setFaults, useFaultyStores } from './faulty-stores.ts';

useFaultyStores();
skipPauses();

const source = samplePath('structured-files');
const fresh = () => `${scratch()}/new`;
const AFRESH = {
  metadata: '{"id":"00000000-0000-0000-0000-000000000000"}',
  'sources/0/0': 'v1',
  'offsets/0': 'v1\n{}\n-',
};

/** From this call on, nothing of the run reaches the store, as after a kill. */
function killAt(method: string, pattern: RegExp, withoutRename = false) {
  const before = (call) =>
    void (call.method === method && pattern.test(call.path) && setFaults({ at: 1, kind: 'crash' }));
  setFaults({ withoutRename, before });
}

describe.for([false, true])('after a kill (without rename: %s)', (withoutRename) => {
  async function halfCopied(until = /offsets/, method = 'write') {
    const destination = scratch();
    killAt(method, until, withoutRename);
    await expect(copy({ source, destination })).rejects.toThrow('injected');
    setFaults({ withoutRename });
    return destination;
  }

  test.for([AFRESH, { 'state/0/0/1.delta': 'its own' }, { notes: 'mine' }])('%j is moved aside', async (files) => {
    const destination = writeFiles(await halfCopied(), files);
    const { keptAt, ...report } = await copy({ source, destination });
    expect(codesOf(report, 'warning')).toContain('foreign-file');
    for (const [path, text] of Object.entries(files))
      expect(readFileSync(`${fileURLToPath(keptAt)}/${path}`, 'utf8')).toBe(text);
    expect(fingerprint(destination)).toEqual(fingerprint(source));
    rmSync(fileURLToPath(keptAt), { recursive: true });
  });

  test('a file that was cut off is our own', async () => {
    const start = readFileSync(`${source}/sources/0/0`).subarray(0, 9);
    const destination = writeFiles(await halfCopied(), { 'sources/0/0': start });
    expect(await copy({ source, destination })).toMatchObject({ status: 'done', keptAt: null });
  });

  test('a job that has resumed on the whole copy is not set back', async () => {
    const destination = await halfCopied(/_incomplete,/, 'remove');
    for (const log of ['offsets', 'commits'])
      writeFiles(destination, { [`${log}/12`]: readFileSync(`${source}/${log}/11`) });
    await expect(copy({ source, destination })).rejects.toMatchObject({ code: 'occupied' });
    expect(existsSync(`${destination}/commits/12`)).toBe(true);
  });
});

test('a rewrite is not finished over what a query has written meanwhile', async () => {
  const location = copyOfSample('structured-files');
  killAt('write', /checkpoint\/sources/);
  await expect(rewrite({ location, as: NEW })).rejects.toThrow('injected');
  setFaults();
  const before = fingerprint(writeFiles(location, AFRESH));
  await expect(rewrite({ location, as: NEW, force: true })).rejects.toMatchObject({ code: 'refused' });
  expect(fingerprint(location)).toEqual(before);
});

test('replace acts on the folder behind a link', async () => {
  const [folder, link] = [copyOfSample('scala-files'), fresh()];
  symlinkSync(folder, link);
  const { keptAt, destination } = await copy({ source, destination: link, replace: true });
  expect([lstatSync(link).isSymbolicLink(), destination]).toEqual([true, `file://${link}`]);
  expect(fingerprint(folder)).toEqual(fingerprint(source));
  expect(fingerprint(fileURLToPath(keptAt))).toEqual(fingerprint(samplePath('scala-files')));
});

test.for(['migrate', 'copy'])('%s puts nothing in the place of a checkpoint, even when forced', async (command) => {
  const good = copyOfSample('scala-files');
  const before = fingerprint(dirname(good));
  for (const empty of [scratch(), writeFiles(scratch(), { metadata: AFRESH.metadata, 'sources/0/0': 'v1' })]) {
    const { code, text } = await ckptHere([command, empty, good, '--force', '--replace']);
    expect([code, text]).toEqual([3, expect.not.stringMatching(/Start the|--force/)]);
  }
  expect(fingerprint(dirname(good))).toEqual(before);
});

test.for([
  ['a new folder', false, () => fresh()],
  ['a new folder on S3', true, () => fresh()],
  ['an empty folder', false, (path = fresh()) => (mkdirSync(path), path)],
  ['a folder to replace', false, () => writeFiles(fresh(), { old: '' })],
  ['a folder to replace on S3', true, () => writeFiles(fresh(), { old: '' })],
  ['an archive', false, () => `${fresh()}.tgz`],
])('of two runs onto %s, one wins and the other is refused', async ([name, withoutRename, place]) => {
  const destination = place();
  // Both have seen the destination before either writes.
  const arrivals = [];
  const before = ({ method }) =>
    method === 'write' && arrivals.length < 2
      ? new Promise<void>((go) => arrivals.push(go) === 2 && arrivals.forEach((each) => each()))
      : undefined;
  setFaults({ withoutRename, before });
  const sources = [source, samplePath('structured-kafka')];
  const runs = await Promise.allSettled(
    sources.map((each) => copy({ source: each, destination, replace: name.includes('replace') })),
  );
  expect(runs.map((run) => run.value?.status ?? run.reason.code).sort()).toEqual(['done', 'occupied']);
  setFaults();
  const seen = fresh();
  await copy({ source: destination, destination: seen, plain: true });
  expect(fingerprint(seen)).toEqual(fingerprint(sources[runs.findIndex((run) => run.value)]));
});

test('a run that starts while another writes is refused, and harms nothing', async () => {
  const destination = scratch();
  let second;
  const before = async ({ method, path }) => {
    if (method !== 'write' || !path.includes('/offsets/')) return;
    setFaults();
    second = await copy({ source, destination }).catch((error) => error.code);
  };
  setFaults({ before });
  await copy({ source, destination });
  expect([second, fingerprint(destination)]).toEqual(['occupied', fingerprint(source)]);
});

test.for(['x'.repeat(70), '流'.repeat(84)])('long names that start alike do not clash', async (start) => {
  const parent = scratch();
  const run = (end: string) => migrate({ source, destination: `${parent}/${start}${end}`, as: NEW, replace: true });
  await Promise.all([run('1'), run('2')]);
  expect(readdirSync(parent)).toEqual([`${start}1`, `${start}2`]);
  expect(existsSync(fileURLToPath((await run('1')).keptAt))).toBe(true);
});
