import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parsePlannedBatch, withSettings } from '../../../src/formats/query/batch-logs.ts';
import { Fault } from '../../../src/formats/query/log-text.ts';
import { parseStateSchema } from '../../../src/formats/query/state-schema.ts';
import { samplePath } from '../../helpers/samples.ts';

const sample = readFileSync(samplePath('structured-join/state/0/0/left-keyWithIndexToValue/_metadata/schema'));
const utf = (text: string) => Buffer.concat([Buffer.from([0, Buffer.byteLength(text)]), Buffer.from(text)]);
const chunks = (...texts: string[]) => Buffer.concat([Buffer.from([0, 0, 0, texts.length]), ...texts.map(utf)]);

test("a join's key ends in the row's number", () => {
  expect(parseStateSchema(sample)).toMatchObject({
    key: { columns: [{ name: 'field0' }, { name: 'index', type: 'long' }] },
  });
});

test('version 1 holds each schema as one string, and version 2 in chunks', () => {
  const json = '{"type":"struct","fields":[{"name":"é","type":{"type":"struct"},"metadata":{"mark":true}}]}';
  const schema = { json, columns: [{ name: 'é', type: 'struct', marks: ['mark'] }] };
  const files = [
    [utf('v1'), utf(json), utf(json)],
    [utf('v2'), chunks(json.slice(0, 20), json.slice(20)), chunks(json)],
  ];
  for (const parts of files) expect(parseStateSchema(Buffer.concat(parts))).toEqual({ key: schema, value: schema });
  expect(parseStateSchema(utf('v3'))).toMatchObject({ reason: expect.stringContaining('v3') });
});

test('a file that is cut short is a fault, and no damage throws', () => {
  for (let length = 0; length < sample.length; length++)
    expect(parseStateSchema(sample.subarray(0, length))).toBeInstanceOf(Fault);
  const property = fc.property(
    fc.nat(sample.length - 1),
    fc.uint8Array({ minLength: 1, maxLength: 4 }),
    (at, bytes) => {
      const damaged = Buffer.from(sample);
      Buffer.from(bytes).copy(damaged, at);
      const parsed = parseStateSchema(damaged);
      return parsed instanceof Fault || Array.isArray(parsed.key.columns);
    },
  );
  fc.assert(property, { seed: 29, numRuns: 2000 });
});

test.each(['{}', '{ }', '{"a.b":"1"}', '{"a.b" : 1, "aXb":"7"}', '{"aXb":"7"}'])(
  'a setting is put into the offsets with %s',
  (conf) => {
    const file = Buffer.from(`v1\n{"batchWatermarkMs":9007199254740993,"conf":${conf}}\n{"a.b":{"0":5}}`);
    const edited = withSettings(file, { 'a.b': '$1' });
    expect(parsePlannedBatch(edited)).toMatchObject({ settings: { ...JSON.parse(conf), 'a.b': '$1' } });
    expect(String(edited)).toMatch(/^v1\n\{"batchWatermarkMs":9007199254740993,.*\n\{"a.b":\{"0":5\}\}$/);
  },
);
