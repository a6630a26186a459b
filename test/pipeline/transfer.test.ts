import { chmodSync, cpSync, existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { statSync, symlinkSync, truncateSync, utimesSync, writeFileSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { beforeEach, describe, expect, test } from 'vitest';
import { copy, inspect, migrate, rewrite, type Progress } from '../../src/index.ts';
import { skipPauses } from '../helpers/clock.ts';
import { copyOfSample } from '../helpers/samples.ts';
import { fingerprint, scratch, writeFiles } from '../helpers/scratch.ts';
import { setFaults, useFaultyStores } from './faulty-stores.ts';
import { codesOf, NEW, NEWEST, OLD, OLD_NAMENODE, pathsLike, SAMPLE, source } from '../operations/sample.ts';

useFaultyStores();
skipPauses();

const fresh = () => `${scratch()}/new`;
const leave = [OLD_NAMENODE];

describe('copy', () => {
  test('keeps bytes, empty folders, times and private modes', async () => {
    const from = writeFiles(`${scratch()}/in`, { 'a b/100%é.txt': 'one', secret: 'two', 'closed/x': '' });
    mkdirSync(`${from}/empty/inner`, { recursive: true });
    utimesSync(`${from}/secret`, 1_600_000_000.25, 1_600_000_000.25);
    chmodSync(`${from}/secret`, 0o600);
    chmodSync(`${from}/closed`, 0o700);
    chmodSync(from, 0o750);
    const destination = `${fresh()}/deeper`;
    expect(await copy({ source: from, destination, plain: true })).toMatchObject({
      status: 'done',
      files: 3,
      bytes: 6,
    });
    expect(fingerprint(destination)).toEqual(fingerprint(from));
    expect(statSync(`${destination}/secret`).mtimeMs).toBeCloseTo(1_600_000_000_250, 0);
    const modes = ['', 'secret', 'closed', '..'].map((path) => statSync(`${destination}/${path}`).mode & 0o777);
    expect(modes).toEqual([0o750, 0o600, 0o700, 0o777 & ~process.umask()]);
  });

  test('says that the copy still records the old address', async () => {
    const destination = fresh();
    expect(codesOf(await copy({ source, destination }), 'warning')).toEqual(['moved']);
    expect(fingerprint(destination)).toEqual(fingerprint(source));
  });

  test('blocks on damage and writes nothing, unless forced', async () => {
    const damaged = copyOfSample(SAMPLE);
    for (const path of pathsLike(/^checkpoint-/)) truncateSync(`${damaged}/${path}`, 100);
    const destination = fresh();
    const report = await copy({ source: damaged, destination });
    expect([report.status, codesOf(report)]).toEqual(['blocked', ['unreadable-generation']]);
    expect(readdirSync(dirname(destination))).toEqual([]);
    await copy({ source: damaged, destination, force: true });
    expect(fingerprint(destination)).toEqual(fingerprint(damaged));
  });

  test('starts again when a plain folder changes under it', async () => {
    const from = writeFiles(`${scratch()}/in`, { a: '1', b: '2', 'old/c': '3' });
    setFaults({
      before: ({ method, path }) => {
        if (method !== 'open' || path !== `${from}/b` || existsSync(`${from}/d`)) return;
        rmSync(`${from}/old`, { recursive: true });
        writeFiles(from, { d: '4' });
      },
    });
    const destination = fresh();
    const report = await copy({ source: from, destination, plain: true });
    expect([report.running, codesOf(report, 'warning')]).toEqual([true, ['still-running']]);
    expect(fingerprint(destination)).toEqual(fingerprint(from));
  });
});

describe.for([false, true])('a destination (without rename: %s)', (withoutRename) => {
  beforeEach(() => setFaults({ withoutRename }));

  test('that holds files is refused, even with force', async () => {
    const destination = writeFiles(fresh(), { 'deep/mine': 'keep me' });
    const before = fingerprint(dirname(destination));
    await expect(migrate({ source, destination, as: NEW, force: true })).rejects.toMatchObject({ code: 'occupied' });
    expect(fingerprint(dirname(destination))).toEqual(before);
  });

  test('is moved aside by replace, whole', async () => {
    const destination = copyOfSample('scala-files');
    const before = fingerprint(destination);
    const { keptAt } = await copy({ source, destination, replace: true });
    expect(fingerprint(fileURLToPath(keptAt!))).toEqual(before);
    expect(fingerprint(destination)).toEqual(fingerprint(source));
  });

  test('that is an empty folder is filled, and stays the same folder', async () => {
    const destination = scratch();
    const { ino } = statSync(destination);
    await copy({ source, destination });
    expect([fingerprint(destination), statSync(destination).ino]).toEqual([fingerprint(source), ino]);
  });

  test('that is open to others gets files that are not, from a private source', async () => {
    const [from, destination] = [copyOfSample(SAMPLE), scratch()];
    chmodSync(from, 0o700);
    chmodSync(destination, 0o755);
    await copy({ source: from, destination });
    expect(statSync(`${destination}/${NEWEST}`).mode & 0o777).toBe(0o600);
  });

  test('is left without a file by an abort', async () => {
    const destination = fresh();
    const controller = new AbortController();
    const onProgress = ({ files = 0 }: Progress) => files > 2 && controller.abort();
    const run = migrate({ source, destination, as: NEW, signal: controller.signal, onProgress });
    await expect(run).rejects.toMatchObject({ code: 'interrupted' });
    expect(Object.values(fingerprint(dirname(destination))).filter((hash) => hash !== 'folder')).toEqual([]);
  });
});

describe('leftovers of an interrupted run', () => {
  async function interrupted() {
    const destination = fresh();
    setFaults({ withoutRename: true, at: 6, kind: 'crash' });
    await expect(copy({ source, destination })).rejects.toThrow('injected');
    setFaults({ withoutRename: true });
    return destination;
  }

  test('are named by inspect', async () => {
    expect(codesOf(await inspect({ location: await interrupted() }))).toContain('incomplete-copy');
  });

  test('are not deleted for another source', async () => {
    const run = copy({ source: copyOfSample('scala-files'), destination: await interrupted() });
    await expect(run).rejects.toMatchObject({ code: 'occupied' });
  });
});

describe('migrate', () => {
  test('a dry run gives the plan of the real run, and writes nothing', async () => {
    const destination = fresh();
    const planned = await migrate({ source, destination, as: NEW, dryRun: true });
    expect([planned.status, readdirSync(dirname(destination))]).toEqual(['planned', []]);
    const done = await migrate({ source, destination, as: NEW });
    expect({ ...done, status: 'planned', findings: [] }).toEqual({ ...planned, findings: [] });
    expect(done.changes[0]).toMatchObject({ from: OLD, to: NEW });
    const [before, after] = [fingerprint(source), fingerprint(destination)];
    expect(Object.keys(after).filter((path) => after[path] !== before[path])).toEqual(done.rewritten);
  });

  test('off HDFS, what else names the old NameNode blocks until it is mapped or left', async () => {
    const destination = fresh();
    const report = await migrate({ source, destination });
    expect([report.status, codesOf(report), existsSync(destination)]).toEqual([
      'blocked',
      ['foreign-reference'],
      false,
    ]);
    expect((await migrate({ source, destination, leave })).status).toBe('done');
    const map = [{ from: OLD_NAMENODE, to: 's3://bucket' }];
    expect((await migrate({ source, destination: fresh(), map })).status).toBe('done');
  });

  test('a local result has sidecars for its generations, none for its logs, and loses them on HDFS', async () => {
    const local = fresh();
    await migrate({ source, destination: local, leave });
    expect(pathsLike(/\.crc$/, local)).toEqual(
      pathsLike(/^checkpoint-/)
        .map((name) => `.${name}.crc`)
        .sort(),
    );
    expect(codesOf(await inspect({ location: local, at: local, deep: true, leave }))).toEqual([]);
    expect(codesOf(await inspect({ location: local, at: NEW }))).toContain('stray-file');
    const back = fresh();
    await migrate({ source: local, destination: back, as: NEW, leave });
    expect(pathsLike(/\.crc$/, back)).toEqual([]);
  });

  test('never writes into its source, however that is spelled', async () => {
    const from = copyOfSample(SAMPLE);
    const link = `${scratch()}/link`;
    symlinkSync(from, link);
    for (const destination of [from, `${from}/inner`, `${link}/inner`, dirname(from)]) {
      await expect(migrate({ source: from, destination, as: NEW, replace: true })).rejects.toMatchObject({
        code: 'usage',
      });
    }
    expect(fingerprint(from)).toEqual(fingerprint(source));
  });
});

describe('rewrite', () => {
  test("mends another tool's copy, keeps the originals beside it, and changes nothing the second time", async () => {
    const location = writeFiles(copyOfSample(SAMPLE), { receivedData_$folder$: '', lost_$folder$: '' });
    cpSync(`${location}/${NEWEST}`, `${location}/${NEWEST}-copy`);
    const before = fingerprint(location);
    const report = await rewrite({ location, as: NEW });
    expect(report.leftOut).toEqual([`${NEWEST}-copy`, 'lost_$folder$', 'receivedData_$folder$']);
    const kept = fileURLToPath(report.keptAt!);
    expect(dirname(kept)).toBe(dirname(location));
    expect({ ...fingerprint(location), ...fingerprint(kept), _ckpt_undo: undefined }).toEqual({
      ...before,
      lost: 'folder',
    });
    expect(await inspect({ location, at: NEW, deep: true })).toMatchObject({ resumable: true, checkpointDir: NEW });

    const after = fingerprint(dirname(location));
    expect(await rewrite({ location, as: NEW })).toMatchObject({ status: 'done', changes: [], keptAt: null });
    expect(fingerprint(dirname(location))).toEqual(after);
  });

  test('names the checkpoint that lies one level down, or up', async () => {
    const inner = copyOfSample(SAMPLE);
    const { status, findings } = await rewrite({ location: dirname(inner), as: NEW });
    expect([status, findings[0].code]).toEqual(['blocked', 'not-a-checkpoint']);
    expect(findings[0].message).toContain(`below it: file://${inner}`);
    expect((await inspect({ location: `${inner}/receivedData` })).findings[0].message).toContain(
      `above it: file://${inner}`,
    );
  });

  test('refuses a tree that is being written, as does replace', async () => {
    const location = copyOfSample(SAMPLE);
    let written = 0;
    setFaults({
      before: ({ method }) => void (method === 'list' && writeFileSync(`${location}/temp`, 'x'.repeat(++written))),
    });
    await expect(rewrite({ location, as: NEW })).rejects.toMatchObject({ code: 'still-running', exitCode: 4 });
    await expect(copy({ source, destination: location, replace: true })).rejects.toMatchObject({
      code: 'still-running',
    });
    expect(readdirSync(dirname(location))).toEqual([basename(location)]);
  });

  test('does not go back to its originals once a job has run on the tree', async () => {
    const location = copyOfSample(SAMPLE);
    setFaults({
      before: ({ method, path }) => void (method === 'remove' && path.includes('_incomplete,') && expect.fail('cut')),
    });
    await expect(rewrite({ location, as: NEW })).rejects.toThrow('cut');
    setFaults();
    renameSync(`${location}/${NEWEST}`, `${location}/checkpoint-1999999999000`);
    const newer = readFileSync(`${location}/checkpoint-1999999999000`);
    await expect(rewrite({ location, as: NEW })).rejects.toMatchObject({ code: 'refused' });
    expect(readFileSync(`${location}/checkpoint-1999999999000`)).toEqual(newer);
  });
});
