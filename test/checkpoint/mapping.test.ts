import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Mapping, type MappingRequest } from '../../src/checkpoint/addresses/mapping.ts';
import { parseMapRule } from '../../src/cli/values.ts';

const move = (from: string, address: string, request: MappingRequest = {}) =>
  new Mapping(request, { address, directories: [from], namenodes: ['hdfs://old:8020'] });

test.for([
  ['hdfs://old:8020/ckpt', 'hdfs://new:8020/moved'],
  ['hdfs://old:8020/ckpt/', 'hdfs://new:8020/moved/'],
  ['HDFS://Old/ckpt/a b/rdd-1', 'hdfs://new:8020/moved/a b/rdd-1'],
  ['/ckpt/x', '/moved/x'],
  ['--dir=/ckpt,hdfs://old/ckpt', '--dir=/moved,hdfs://new:8020/moved'],
  ['hdfs://old:8020/ckpt2', 'hdfs://new:8020/ckpt2'],
  ['hdfs://old:8020/ckpt 2', 'hdfs://new:8020/ckpt 2'],
  ['hdfs://old:8020/CKPT', 'hdfs://new:8020/CKPT'],
  ['hdfs://old:8020', 'hdfs://new:8020'],
  ['hdfs://old:9000/ckpt'],
  ['hdfs://older:8020/ckpt'],
  ['webhdfs://old:8020/ckpt'],
  ['s3://bucket/ckpt'],
  ['/data/ckpt'],
  ['/ckpt2'],
])('a move maps %s to %s', ([text, expected = text]) => {
  expect(move('hdfs://old:8020/ckpt', 'hdfs://new:8020/moved').apply(text)).toBe(expected);
});

test('off HDFS, a bare path gets its scheme and other URIs stay', () => {
  const mapping = move('hdfs://old:8020/ckpt', 's3a://bucket/job');
  expect(mapping.apply('/ckpt/x,hdfs://old:8020/out')).toBe('s3a://bucket/job/x,hdfs://old:8020/out');
});

test.for([
  ['file:///a', 's3://b/c/', 'file:/a/x,file:///a', 's3://b/c/x,s3://b/c'],
  ['s3://b/a', 's3a://b/a', 's3://b/a/x,s3n://b/a/x', 's3a://b/a/x,s3n://b/a/x'],
  ['broker-1:9092', 'kafka:9092', 'broker-1:9092,broker-1:90921', 'kafka:9092,broker-1:90921'],
  ['report.txt', '$&.txt', 'report.txt', '$&.txt'],
  ['report.txt', 'new.txt', 'my report.txt', 'my report.txt'],
  ['/in', '/', '/in/x', '/x'],
  ['/in', '/', '/in', '/'],
  ['hdfs://old', 'file:///', 'hdfs://old:8020/x', 'file:/x'],
])('--map %s=%s makes of %s: %s', ([from, to, text, expected]) => {
  expect(new Mapping({ map: [{ from, to }] }).apply(text)).toBe(expected);
});

test('the longest prefix wins, a left one stays, and an unused rule is reported', () => {
  const map = [
    { from: 'hdfs://old/data', to: 's3://lake' },
    { from: '/nowhere', to: '/else' },
  ];
  const mapping = move('hdfs://old:8020/ckpt', 'hdfs://new/c', { map, leave: ['hdfs://old/data/raw'] });
  const texts = ['hdfs://old/data/a', 'hdfs://old/data/b', 'hdfs://old/data/raw/a', 'hdfs://old/out'];
  expect(texts.map((text) => mapping.apply(text))).toEqual(['s3://lake/a', 's3://lake/b', texts[2], 'hdfs://new/out']);
  expect(mapping.changes()).toEqual([
    { ...map[0], count: 2 },
    { from: 'hdfs://old', to: 'hdfs://new', count: 1 },
  ]);
  expect(map.map((rule) => mapping.hasMatched(rule))).toEqual([true, false]);
});

test('leaving the whole NameNode does not hold the checkpoint back', () => {
  const mapping = move('hdfs://old:8020/ckpt', 'hdfs://new/c', { leave: ['hdfs://old:8020'] });
  expect(mapping.apply('hdfs://old:8020/ckpt/x,hdfs://old:8020/out')).toBe('hdfs://new/c/x,hdfs://old:8020/out');
});

describe('for any paths', () => {
  const name = fc.constantFrom('a', 'b', 'ab', 'a b', 'dt=2020', '100%', 'é流', 'x.y', '$1', '(z)', 'a+');
  const path = fc.array(name, { minLength: 1, maxLength: 3 }).map((names) => `/${names.join('/')}`);
  const check = (property) => fc.assert(property, { seed: 20_260_301, numRuns: 500 });

  test('what lies under the old directory lies under the new one, and comes back', () => {
    check(
      fc.property(path, path, path, (from, to, rest) => {
        const [old, fresh] = [`hdfs://old:8020${from}`, `hdfs://new:8020${to}`];
        const there = move(old, fresh).apply(old + rest);
        expect(there).toBe(fresh + rest);
        expect(move(fresh, old).apply(there)).toBe(old + rest);
      }),
    );
  });

  test('a second run changes nothing, even with the new path inside the old', () => {
    check(
      fc.property(path, path, path, (from, deeper, text) => {
        const mapping = new Mapping({ map: [{ from, to: from + deeper }] });
        const once = mapping.apply(text);
        expect(mapping.apply(once)).toBe(once);
      }),
    );
  });
});

test.for([
  ['a.txt=b.txt', 'a.txt', 'b.txt'],
  ['/in/dt=2020=/new/dt=2020', '/in/dt=2020', '/new/dt=2020'],
  ['hdfs://a/dt=1=s3://b/dt=1', 'hdfs://a/dt=1', 's3://b/dt=1'],
  ['k\\=1=k\\=2', 'k=1', 'k=2'],
])('--map %s splits into %s and %s', ([text, from, to]) => {
  expect(parseMapRule(text)).toEqual({ from, to });
});

test.for(['plain', '=b', 'a=', 'a=b=c', '/a=/b=/c'])('--map %s is wrong usage', (text) => {
  expect(() => parseMapRule(text)).toThrow(expect.objectContaining({ code: 'usage' }));
});
