import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { asString, children, field, parseJava, writeJava, type Value } from '../../../src/formats/java/index.ts';
import { LIMITS } from '../../../src/formats/limits.ts';
import { seeded } from '../damage.ts';
import { array, object, primitives, string } from './build.ts';

const write = (...contents: Parameters<typeof writeJava>[0]['contents']) => writeJava({ contents });
const hex = (text: string) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const failure = (code: string, message: RegExp) =>
  expect.objectContaining({ code, message: expect.stringMatching(message) });

const anyText = fc.array(fc.integer({ min: 0, max: 0xffff })).map((units) => String.fromCharCode(...units));
const anyBytes = fc.uint8Array({ maxLength: 3000, size: 'max' }).map((bytes) => Buffer.from(bytes));
const { value: anyValue } = fc.letrec<{ value: Value }>((tie) => ({
  value: fc.oneof(
    { maxDepth: 4 },
    fc.constant(null),
    anyText.map(string),
    anyBytes.map((bytes) => primitives('[B', bytes)),
    fc.array(tie('value'), { maxLength: 4 }).map((elements) => array([...elements, ...elements])),
    fc
      .tuple(tie('value'), tie('value'), anyBytes)
      .map(([a, b, bytes]) => object('C', { a }, [{ kind: 'block', bytes }, b])),
  ),
}));

describe('reading and writing', () => {
  test('any UTF-16 text survives, lone surrogates and NUL too', () => {
    fc.assert(
      fc.property(anyText, (text) => asString(parseJava(write(string(text))).contents[0]) === text),
      seeded(200),
    );
  });

  test('any graph is written back as it was read', () => {
    fc.assert(
      fc.property(anyValue, (value) => {
        const bytes = write(value, { kind: 'reset' }, value, value);
        return writeJava(parseJava(bytes)).equals(bytes);
      }),
      seeded(200),
    );
  });

  test('texts that differ in one byte are told apart', () => {
    const texts = ['a.b.c.d.e', 'aXb.c.d.e', 'a.b.c.dXe'];
    expect(parseJava(write(...texts.map(string))).contents.map(asString)).toEqual(texts);
  });

  test('handles are numbered anew after an insertion, and sharing stays', () => {
    const shared = string('shared');
    const stream = parseJava(write(array([shared, shared])));
    const [list] = stream.contents;
    if (list?.kind === 'array') list.elements.unshift(object('New', { text: string('new') }));
    const [added, first, second] = children(parseJava(writeJava(stream)).contents[0]);
    expect([asString(field(added, 'text')), asString(first)]).toEqual(['new', 'shared']);
    expect(second).toBe(first);
  });

  test('new block data is cut as Java cuts it', () => {
    const [block] = parseJava(write({ kind: 'block', bytes: Buffer.alloc(2100) })).contents;
    expect(block).toMatchObject({ chunks: [1024, 1024, 52] });
  });
});

describe('bad input', () => {
  test.each([
    ['', /no Java stream/],
    ['aced0005 74 0005 6162', /cut short/],
    ['aced0005 71 007e0000', /unknown handle/],
    ['aced0005 74 0001 61 79 71 007e0000', /unknown handle/],
    ['aced0005 74 0001 ff', /not modified UTF-8/],
    ['aced0005 7c 8000000000000000', /negative length/],
    ['aced0005 7a ffffffff', /negative length/],
    ['aced0005 73 70', /lacks a class descriptor/],
    ['aced0005 72 0001 41 0000000000000001 02 0000 78 71 007e0000', /lacks a class descriptor/],
    ['aced0005 72 0001 41 0000000000000001 02 0001 51', /impossible field/],
    ['aced0005 73 72 0001 41 0000000000000001 04 0000 78 70', /Java 1\.1/],
    ['aced0005 75 72 0002 5b4a 0000000000000001 02 0000 78 70 7fffffff', /cut short/],
    ['aced0005 7b 7b', /own exception/],
    ['aced0005 00', /unexpected tag/],
  ])('%s is refused', (bytes, message) => {
    expect(() => parseJava(hex(bytes))).toThrow(failure('malformed', message));
  });
});

describe('limits', () => {
  const objectArray = hex('aced0005 75 72 0002 5b4c 0000000000000001 02 0000 78 70');
  const nested = (depth: number) =>
    Buffer.concat([
      objectArray,
      hex('00000001'),
      Buffer.alloc(10 * (depth - 1), hex('75 71007e0000 00000001')),
      hex('70'),
    ]);

  test('a graph as deep as the limit is read and written', () => {
    const bytes = nested(LIMITS.depth);
    expect(writeJava(parseJava(bytes)).equals(bytes)).toBe(true);
  });

  test('a deeper one is refused', () => {
    expect(() => parseJava(nested(LIMITS.depth + 2))).toThrow(failure('limit-exceeded', /nests deeper/));
  });

  test('too many values are refused', () => {
    const nulls = Buffer.concat([objectArray, hex('7fffffff'), Buffer.alloc(LIMITS.values, 0x70)]);
    expect(() => parseJava(nulls)).toThrow(failure('limit-exceeded', /values/));
  });
});
