import { crc32 } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ChunkCrcs } from '../../src/formats/hdfs/chunk-crcs.ts';
import { BlockName, withLength } from '../../src/formats/hdfs/rpc-messages.ts';
import {
  bool,
  bytes,
  message,
  optional,
  repeated,
  sint,
  splitDelimited,
  string,
  uint,
} from '../../src/formats/protobuf.ts';
import { seeded } from './damage.ts';

const Sample = message({
  count: uint(1),
  change: sint(2),
  inner: repeated(message({ name: string(1), flag: bool(2) }).at(3)),
  raw: bytes(4),
  last: optional(message({}).at(5)),
});
const content = fc.uint8Array({ minLength: 1, maxLength: 3000, size: 'max' }).map((array) => Buffer.from(array));

test('a message comes back as it went, and one that is cut inside a field is malformed', () => {
  const sample = fc.record({
    count: fc.maxSafeNat(),
    change: fc.integer(),
    inner: fc.array(fc.record({ name: fc.string({ unit: 'grapheme' }), flag: fc.boolean() })),
    raw: content,
  });
  const property = fc.property(sample, (value) => {
    const [encoded] = splitDelimited(Sample.encodeDelimited(value));
    expect(Sample.decode(encoded)).toEqual({ ...value, last: null });
    expect(() => Sample.decode(encoded.subarray(0, -1))).toThrow('cannot be read');
  });
  fc.assert(property, seeded(50));
});

test('unknown fields are passed over, and absent ones get their defaults', () => {
  expect(Sample.decode(Buffer.from('4a0178089601', 'hex'))).toEqual({
    count: 150,
    change: 0,
    inner: [],
    raw: Buffer.alloc(0),
    last: null,
  });
});

test("a block's new length leaves all 64 bits of its id alone", () => {
  const name = Buffer.from('0a0170' + '10f1ffffffffffffffff01' + '1801' + '2000', 'hex');
  const longer = withLength(name, 300);
  expect([longer.subarray(0, name.length), BlockName.decode(longer).length]).toEqual([name, 300]);
});

test("chunks' CRCs do not depend on how the bytes arrive", () => {
  const property = fc.property(content, fc.nat(3000), fc.constantFrom(1, 100, 512), (data, cut, chunkSize) => {
    const crcs = ChunkCrcs.of(1, chunkSize)!.compute([data.subarray(0, cut), data.subarray(cut)]);
    const expected = Array.from({ length: Math.ceil(data.length / chunkSize) }, (_, index) =>
      crc32(data.subarray(index * chunkSize, (index + 1) * chunkSize))
        .toString(16)
        .padStart(8, '0'),
    );
    expect(crcs.toString('hex')).toBe(expected.join(''));
  });
  fc.assert(property, seeded(100));
  expect(
    ChunkCrcs.of(2, 512)!
      .compute([Buffer.from('123456789')])
      .toString('hex'),
  ).toBe('e3069283');
});

test('any flipped bit, in the bytes or in their CRCs, is noticed', () => {
  const property = fc.property(
    content,
    fc.constantFrom(1, 2),
    fc.nat(),
    fc.boolean(),
    (original, type, bit, inData) => {
      const [data, checksum] = [Buffer.from(original), ChunkCrcs.of(type, 512)!];
      const crcs = checksum.compute([data]);
      expect([checksum.matches(data, crcs), checksum.matches(data, crcs.subarray(4))]).toEqual([true, false]);
      const damaged = inData ? data : crcs;
      damaged[(bit >> 3) % damaged.length] ^= 1 << (bit & 7);
      expect(checksum.matches(data, crcs)).toBe(false);
    },
  );
  fc.assert(property, seeded(300));
});
