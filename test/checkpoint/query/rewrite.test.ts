import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import type { RewriteRequest } from '../../../src/checkpoint/kinds/checkpoint.ts';
import { structured } from '../../../src/checkpoint/query/index.ts';
import { copyOfSample, samplePath } from '../../helpers/samples.ts';
import { writeFiles } from '../../helpers/scratch.ts';
import { codesOf, editFile, entriesOf, NEW, OLD, OLD_INPUT, rewriteQuery, textOf } from './folders.ts';

const sample = samplePath('structured-files');
const address = `${NEW}/checkpoint`;
const THIRD = 'hdfs://third:8020';

async function firstPath(request: Partial<RewriteRequest>, folder = sample) {
  const { snapshot } = await rewriteQuery(folder, { address, ...request });
  const { path } = entriesOf(await textOf(snapshot, 'sources/0/0'))[0];
  return path.replace('/day%200%20100%25%20%23é+%5Ba%2520b%5D.txt', '/FILE');
}

/** A join whose second source reads from a third cluster. */
function withThirdCluster(): string {
  const copy = copyOfSample('structured-join');
  for (const batch of [0, 1, 2]) editFile(join(copy, `sources/1/${batch}`), (text) => text.replace(OLD, THIRD));
  return copy;
}

describe('the logs of a file source', () => {
  test('move to the new NameNode, compacted and superseded ones too, and nothing else changes', async () => {
    const { snapshot, changes, findings } = await rewriteQuery(sample, { address });
    expect(changes).toEqual([{ from: OLD, to: NEW, count: 21 }]);
    expect(findings).toMatchObject([
      { severity: 'info', message: expect.stringContaining(`${NEW}/user/hadoop/in put é`) },
    ]);
    for (const { path, size } of snapshot.files) {
      const expected = Buffer.from(readFileSync(join(sample, path), 'latin1').replaceAll(OLD, NEW), 'latin1');
      expect([path, size, await snapshot.read(path, size)]).toEqual([path, expected.length, expected]);
      expect(snapshot.isReplaced(path)).toBe(path.startsWith('sources/'));
    }
  });

  test.each([
    [OLD_INPUT, `${NEW}/a b/100% #ü?/dt=1,2`, `${NEW}/a%20b/100%25%20%23ü%3F/dt=1,2/FILE`],
    [`${OLD_INPUT}/`, 's3a://bucket/in/', 's3a://bucket/in/FILE'],
    [OLD_INPUT, 's3://bucket', 's3://bucket/FILE'],
    [OLD_INPUT, 'file:/mnt/in', 'file:///mnt/in/FILE'],
    [OLD_INPUT, '/data/a%20b', `${NEW}/data/a%2520b/FILE`],
    [OLD_INPUT, 'hdfs:///data', `${NEW}/data/FILE`],
    ['/user/hadoop', '/data', `${NEW}/data/in%20put%20é/FILE`],
    ['HDFS://IP-172-31-45-105.ec2.internal/user', 'hdfs://ha/u', 'hdfs://ha/u/hadoop/in%20put%20é/FILE'],
    [`${OLD_INPUT}/day 0 100% #é+[a%20b].txt`, `${NEW}/one file`, `${NEW}/one%20file`],
  ])('--map %s=%s gives the spelling that Spark lists', async (from, to, logged) => {
    expect(await firstPath({ map: [{ from, to }] })).toBe(logged);
  });

  test('a prefix ends only at a slash, and a rule that matches nothing is reported', async () => {
    const copy = copyOfSample('structured-files');
    editFile(join(copy, 'sources/0/0'), (text) => text.replace('in%20put%20é', 'in,2'));
    const map = [{ from: `${OLD}/user/hadoop/in`, to: `${NEW}/x` }];
    expect(await firstPath({ map }, copy)).toBe(`${NEW}/user/hadoop/in,2/FILE`);
    expect((await rewriteQuery(copy, { address, map })).unused).toEqual(map);
  });

  test.each<Partial<RewriteRequest>>([
    {},
    { map: [{ from: OLD_INPUT, to: `${THIRD}/in` }] },
    { map: [{ from: '/user/hadoop', to: '/user/hadoop/v2' }] },
    { address: `${OLD}/c`, map: [{ from: OLD_INPUT, to: `${OLD_INPUT}/inside` }] },
  ])('a second run changes nothing (%j)', async (flags) => {
    const request = { address, ...flags };
    const first = await rewriteQuery(sample, request);
    const second = await (
      await structured.pin(first.snapshot, { live: false })
    ).rewrite({ ...request, origin: request.address });
    expect([first.changes.length, second.changes, second.findings]).toEqual([1, [], []]);
  });

  test('keep their CRLF, and lose the leftovers that hold old addresses', async () => {
    const copy = copyOfSample('structured-files');
    const log = `${readFileSync(join(copy, 'sources/0/11'), 'utf8').replace('\n', '\r\n')}\r\n`;
    writeFiles(copy, { 'sources/0/11': log, 'sources/0/.12.5c1f.tmp': log, 'sources/0/11.bak': log });
    const { snapshot, findings } = await rewriteQuery(copy, { address });
    expect(await textOf(snapshot, 'sources/0/11')).toBe(log.replace(OLD, NEW));
    expect(snapshot.files.filter(({ path }) => /tmp|bak/.test(path))).toEqual([]);
    expect(codesOf({ findings }, 'info')).toContain('stray-file');
  });

  test('are left whole where Spark could not read them', async () => {
    const copy = copyOfSample('structured-files');
    for (const name of ['3', '10']) editFile(join(copy, 'sources/0', name), (text) => `${text}\n\n`);
    const { snapshot, changes, findings } = await rewriteQuery(copy, { address });
    expect([snapshot.isReplaced('sources/0/10'), changes[0].count]).toEqual([false, 19]);
    expect(findings.slice(0, 2)).toMatchObject([
      { code: 'unreadable-log', severity: 'error', path: 'sources/0/10' },
      { code: 'unreadable-log', severity: 'warning', path: 'sources/0/3' },
    ]);
  });

  test('are mapped before any offset refers to them', async () => {
    const copy = copyOfSample('structured-union');
    for (const batch of [1, 2])
      editFile(join(copy, `offsets/${batch}`), (text) => text.replace(/\{"logOffset":\d\}/g, '-'));
    expect((await rewriteQuery(copy, { address })).changes).toEqual([{ from: OLD, to: NEW, count: 3 }]);
  });
});

describe('the old NameNode', () => {
  const asksForMap = { code: 'foreign-reference', severity: 'error', hint: expect.stringContaining('--map') };

  test('is the one that SRC is on; a third cluster stays, with a warning', async () => {
    const { snapshot, changes, findings } = await rewriteQuery(withThirdCluster(), { address, origin: `${OLD}/c` });
    expect([changes, codesOf({ findings })]).toEqual([[{ from: OLD, to: NEW, count: 3 }], []]);
    const report = await (await structured.pin(snapshot, { live: false })).inspect({ at: address });
    expect([codesOf(report), codesOf(report, 'warning')]).toEqual([[], ['foreign-reference']]);
  });

  test('is ambiguous in a backup that names two, until one is left', async () => {
    const copy = withThirdCluster();
    expect(await rewriteQuery(copy, { address })).toMatchObject({ changes: [], findings: [asksForMap, asksForMap] });
    expect((await rewriteQuery(copy, { address, leave: [THIRD] })).changes).toEqual([{ from: OLD, to: NEW, count: 3 }]);
  });

  test('is ambiguous when SRC is on none that the logs name', async () => {
    expect(await rewriteQuery(sample, { address, origin: 'hdfs://10.0.0.5/c' })).toMatchObject({
      changes: [],
      findings: [asksForMap],
    });
  });

  test('stays in a move within one cluster', async () => {
    const request = { address: `${OLD}/b`, origin: `${OLD}/a` };
    expect(await rewriteQuery(sample, request)).toMatchObject({ changes: [], findings: [] });
  });

  test('blocks a move to S3 until the input is mapped or left', async () => {
    const request = { address: 's3a://bucket/c', origin: `${OLD}/c` };
    expect((await rewriteQuery(sample, request)).findings).toMatchObject([asksForMap]);
    expect((await rewriteQuery(sample, { ...request, leave: [OLD_INPUT] })).findings).toEqual([]);
    await expect(rewriteQuery(sample, { ...request, map: [{ from: OLD_INPUT, to: '/in' }] })).rejects.toMatchObject({
      code: 'usage',
    });
  });
});

test('the schema addresses of Spark 4 follow the checkpoint, unencoded', async () => {
  const folder = samplePath('structured-4-join');
  const path = 'state/0/_metadata/v2/0';
  const { snapshot } = await rewriteQuery(folder, { address: `${NEW}/a "b" 5%` });
  const expected = readFileSync(join(folder, path), 'utf8').replace(
    `${OLD}/user/hadoop/structured-4-join`,
    `${NEW}/a \\"b\\" 5%`,
  );
  expect(await textOf(snapshot, path)).toBe(expected);
});

test('Kafka’s files stay as they are', async () => {
  const { snapshot, changes, findings } = await rewriteQuery(samplePath('structured-kafka'), { address });
  expect([changes, findings, snapshot.files.filter(({ path }) => snapshot.isReplaced(path))]).toEqual([[], [], []]);
});

test.each([
  ['sources/0/shard-commit/5', (text: string) => `${text}\0\x01${OLD}/data/x\0`],
  ['offsets/5', (text: string) => text.replace(/\{"rows".*/, `{"last":"${OLD}/data/x"}`)],
])('an old address in %s, of an unknown source, blocks', async (path, edit) => {
  const copy = copyOfSample('structured-kafka');
  writeFiles(copy, { 'sources/0/shard-commit/5': '' });
  editFile(join(copy, path), edit);
  const request = { address, origin: `${OLD}/c` };
  expect((await rewriteQuery(copy, request)).findings).toMatchObject([
    { code: 'opaque-reference', severity: 'error', path },
  ]);
  expect((await rewriteQuery(copy, { ...request, leave: [`${OLD}/data`] })).findings).toEqual([]);
});

test.each([{ set: { a: 'b' } }, { unset: ['a'] }])('%j is wrong usage', async (flags) => {
  await expect(rewriteQuery(sample, { address, ...flags })).rejects.toMatchObject({ code: 'usage' });
});
