import { createHash } from 'node:crypto';
import fc from 'fast-check';
import xxhash from 'xxhash-wasm';
import { describe, expect, test } from 'vitest';
import { CODECS, compress, decompress, detectCodec } from '../../src/formats/compression/index.ts';
import { MIB } from '../../src/support/units.ts';
import { bitFlips, mixedBytes, resultOrCode, seeded } from './damage.ts';

const TEXT = Buffer.from(Array.from({ length: 60 }, (_, n) => `hdfs://old:8020/checkpoint/rdd-${n * n}`).join());
const NOISE = createHash('shake256', { outputLength: 70_000 }).digest();
const hex = (text: string) => Buffer.from(text.replaceAll(' ', ''), 'hex');
/** TEXT as libzstd packs it at level 1. Ours are raw blocks, which would leave the decoder untried. */
const ZSTD_TEXT = Buffer.from(
  'KLUv/WBBByUHAIJJGRaQKW2oDw61+h93t3hLoS1pZ8IA/x9jxddV3VWtaprQZExnM91UJrs1OYs117NX3bZU6mUe0diYO2M2/P9e3ZVo9mXe' +
    'b2rxl78yX/MFUOCcRFkcCAmicAiQo5AJjWNISjEUg4MEOyBgM1JgB+MwjnEg73GMwzjGwcHHMQ7j6DjWwsE/iYPzEQdnEYdpQ8imBkd8L3kw' +
    'l2SilmwK6zTDSgo+dXCNOti9g4/oMGMbm7EZmyOMeMRG7BHDOizucEfxlqjTuhwRx0YsRkzUYVVOizd4wxu8HbwVvMUFP46zkGaQAQ==',
  'base64',
);

describe.each(CODECS)('%s', (codec) => {
  const read = (bytes: Buffer, limit = MIB) => resultOrCode(() => decompress(codec, bytes, limit));

  const packText = async () => (codec === 'zstd' ? ZSTD_TEXT : compress(codec, TEXT));

  test('gives back what it compressed', async () => {
    const roundTrip = fc.asyncProperty(mixedBytes, async (bytes) => {
      return bytes.equals(await decompress(codec, await compress(codec, bytes), bytes.length));
    });
    await fc.assert(roundTrip, { ...seeded(40), examples: [[Buffer.alloc(0)], [Buffer.of(7)], [NOISE]] });
  });

  test('is known by its first bytes', async () => {
    expect(detectCodec(await compress(codec, TEXT))).toBe(codec);
  });

  test('reads concatenated streams, and nothing else after a stream', async () => {
    const packed = await packText();
    expect(await read(Buffer.concat([packed, packed]))).toEqual(Buffer.concat([TEXT, TEXT]));
    expect(await read(Buffer.concat([packed, Buffer.from('left over from a longer file')]))).toBe('malformed');
  });

  test('finds every cut', async () => {
    const packed = await packText();
    for (let length = 1; length < packed.length; length++) {
      // Snappy's bare header is a whole, empty stream.
      const expected = codec === 'snappy' && length === 16 ? Buffer.alloc(0) : 'malformed';
      expect(await read(packed.subarray(0, length)), `cut at ${length}`).toEqual(expected);
    }
  });

  test('meets flipped bits with nothing but a CkptError', async () => {
    const outcomes = await Promise.all(fc.sample(bitFlips(await packText()), seeded(400)).map((b) => read(b)));
    expect(outcomes).toContain('malformed');
    // Only lz4 has a checksum, so only lz4 can promise the right bytes.
    if (codec === 'lz4') expect(outcomes.filter((bytes) => Buffer.isBuffer(bytes) && !bytes.equals(TEXT))).toEqual([]);
  });

  test('stops one byte past the limit', async () => {
    expect(await read(await compress(codec, Buffer.alloc(200_000)), 199_999)).toBe('limit-exceeded');
  });
});

test.each(['lz4', 'snappy', 'lzf'] as const)('%s shrinks text', async (codec) => {
  expect((await compress(codec, TEXT)).length).toBeLessThan(TEXT.length / 2);
});

test('knows no codec in other bytes', () => {
  expect([hex(''), hex('aced0005'), Buffer.from('LZ4')].map(detectCodec)).toEqual([undefined, undefined, undefined]);
});

test('refuses a snappy block that claims 4 GiB', async () => {
  const stream = Buffer.concat([await compress('snappy', hex('')), hex('00000006 ffffffff0f 00')]);
  await expect(decompress('snappy', stream, MIB)).rejects.toMatchObject({ code: 'malformed' });
});

describe('a zstd frame', () => {
  const read = (frame: string) => resultOrCode(async () => String(await decompress('zstd', hex(frame), MIB)));
  const ABC = '190000 616263';

  test('that would swell to 12 GiB is refused', async () => {
    expect(await read(`28b52ffd 0058 ${'02001000'.repeat(100_000)} 010000`)).toBe('limit-exceeded');
  });

  test('is held to the size that it states', async () => {
    expect(await read(`28b52ffd 20 03 ${ABC}`)).toBe('abc');
    expect(await read(`28b52ffd 20 04 ${ABC}`)).toBe('malformed');
    expect(await read(`28b52ffd e0 0000000000010000 ${ABC}`)).toBe('malformed');
  });

  test('is not given the terabytes of window that it asks for', async () => {
    expect(await read(`28b52ffd 00f8 ${ABC}`)).toBe('abc');
  });

  test('is held to its checksum', async () => {
    const checksum = hex((await xxhash()).h64ToString('abc').slice(8))
      .reverse()
      .toString('hex');
    expect(await read(`28b52ffd 0458 ${ABC} ${checksum}`)).toBe('abc');
    expect(await read(`28b52ffd 0458 190000 616264 ${checksum}`)).toBe('malformed');
  });

  test('may be skippable', async () => {
    expect(await read(`28b52ffd 0058 ${ABC} 532a4d18 02000000 ffff`)).toBe('abc');
  });
});
