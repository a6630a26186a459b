import fc from 'fast-check';
import { expect, test } from 'vitest';
import { LIMITS } from '../../src/formats/limits.ts';
import { outlineLog, parseLog, writeLog } from '../../src/formats/write-ahead-log.ts';
import { seeded } from './damage.ts';

const anyRecords = fc.array(fc.uint8Array({ minLength: 1 }).map((bytes) => Buffer.from(bytes)));

test('a log cut anywhere gives its whole records, and the rest as a torn tail', () => {
  fc.assert(
    fc.property(anyRecords, fc.nat(), (written, cut) => {
      const whole = writeLog(written);
      const bytes = whole.subarray(0, cut % (whole.length + 1));
      const { records, tornTail } = parseLog(bytes);
      expect(records).toEqual(written.slice(0, records.length));
      expect(Buffer.concat([writeLog(records), tornTail])).toEqual(bytes);
      expect(tornTail.length).toBeLessThan(4 + (written[records.length]?.length ?? 0));
    }),
    seeded(200),
  );
});

test('an outline finds the same records, however the log arrives in chunks', async () => {
  await fc.assert(
    fc.asyncProperty(anyRecords, fc.nat(9), fc.integer({ min: 1, max: 20 }), async (written, cut, chunkSize) => {
      const bytes = writeLog(written).subarray(0, cut === 0 ? undefined : -cut);
      const chunks = [];
      for (let offset = 0; offset < bytes.length; offset += chunkSize)
        chunks.push(bytes.subarray(offset, offset + chunkSize));
      const { records, tornTail } = parseLog(bytes);
      const outline = await outlineLog(chunks);
      expect([...outline.lengths]).toEqual(
        records.map((record) => [record.byteOffset - bytes.byteOffset - 4, record.length]),
      );
      expect([outline.size, outline.end]).toEqual([bytes.length, bytes.length - tornTail.length]);
    }),
    seeded(200),
  );
});

test.each([
  [0, 'malformed'],
  [-1, 'malformed'],
  [LIMITS.recordBytes + 1, 'limit-exceeded'],
])('a length of %i is %s', (length, code) => {
  const header = Buffer.alloc(4);
  header.writeInt32BE(length);
  expect(() => parseLog(header)).toThrow(expect.objectContaining({ code }));
});
