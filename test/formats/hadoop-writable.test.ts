import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { isDefault, readConfiguration, writeConfiguration } from '../../src/formats/hadoop-writable.ts';
import { bitFlips, resultOrCode, seeded } from './damage.ts';

function int(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeInt32BE(value);
  return bytes;
}

function entry(key: string, value: string, ...sources: string[]) {
  const zipped = sources.map((name) => gzipSync(name)).flatMap((bytes) => [int(bytes.length), bytes]);
  return { key, value, sources, sourceBytes: Buffer.concat([int(sources.length), ...zipped]) };
}

const SMALL = writeConfiguration({
  entries: [entry('fs.defaultFS', 'hdfs://old:8020', 'core-site.xml'), entry('long', 'x'.repeat(200))],
});

test('reads what it wrote, and says where that ends', () => {
  const text = fc.oneof(
    fc.string({ unit: 'binary' }),
    fc.constantFrom(127, 128, 255, 256, 65_535, 65_536).map((length) => 'x'.repeat(length)),
  );
  const entries = fc.array(fc.tuple(text, text, fc.array(fc.string(), { maxLength: 2 })), { maxLength: 4 });
  const roundTrip = fc.property(entries, fc.uint8Array(), (fields, after) => {
    const written = fields.map(([key, value, sources]) => entry(key, value, ...sources));
    const bytes = writeConfiguration({ entries: written });
    expect(readConfiguration(Buffer.concat([bytes, after]))).toEqual({ entries: written, length: bytes.length });
  });
  fc.assert(roundTrip, seeded(100));
});

test('keeps a null list of sources', () => {
  const bytes = Buffer.from('01016b0176ffffffff', 'hex');
  expect(readConfiguration(bytes).entries).toMatchObject([{ key: 'k', value: 'v', sources: [] }]);
  expect(writeConfiguration(readConfiguration(bytes))).toEqual(bytes);
});

test.each([
  [['core-default.xml'], true],
  [['jar:file:/usr/lib/hadoop.jar!/hdfs-rbf-default.xml'], true],
  [['core-default.xml', 'core-site.xml'], false],
  [['programmatically'], false],
  [[], false],
])('a value from %j is a default: %s', (sources, expected) => {
  expect(isDefault(entry('k', 'v', ...sources))).toBe(expected);
});

test('finds every cut', async () => {
  for (let length = 0; length < SMALL.length; length++) {
    expect(await resultOrCode(() => readConfiguration(SMALL.subarray(0, length)))).toBe('malformed');
  }
});

test('refuses flipped bits, or else writes them back as they were', async () => {
  const property = fc.asyncProperty(bitFlips(SMALL), async (bytes) => {
    const read = await resultOrCode(() => readConfiguration(bytes));
    return typeof read === 'string' || writeConfiguration(read).equals(bytes.subarray(0, read.length));
  });
  await fc.assert(property, seeded(2000));
});

test('does not inflate a huge source name', async () => {
  const bytes = writeConfiguration({ entries: [entry('k', 'v', 'x'.repeat(1_000_000))] });
  expect(await resultOrCode(() => readConfiguration(bytes))).toBe('malformed');
});
