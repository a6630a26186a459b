import { isUtf8 } from 'node:buffer';
import { formatBytes, MIB } from '../../support/units.ts';
import { matchesMoreOften } from '../limits.ts';

/** Of a file that is read whole. The offsets of 100,000 Kafka partitions have 2 MiB and 300,000 parts. */
const MOST_BYTES = 16 * MIB;
const MOST_PARTS = 500_000;

/** Why Spark cannot read a file, and the cure. Damage is a value, since it is reported and the work goes on. */
export class Fault {
  constructor(
    /** Reads on from the file's name: "starts with a byte-order mark". */
    readonly reason: string,
    readonly hint = 'Put back the file as Spark wrote it, from a backup or from the original.',
    /** Where Spark does something other than fail. */
    readonly effect?: string,
  ) {}
}

export const EMPTY_FILE = new Fault('is empty');
export const NOT_UTF8 = new Fault('is not UTF-8 text', 'If an editor saved it, save it again as UTF-8 without a BOM.');
const BYTE_ORDER_MARK = new Fault('starts with a byte-order mark', 'Save it as UTF-8 without a BOM.');

export function blankLine(number: number): Fault {
  return new Fault(`has a blank line (line ${number})`, 'Delete the blank line. One final line break does no harm.');
}

export function excerpt(text: string): string {
  return JSON.stringify(text.length > 40 ? `${text.slice(0, 40)}…` : text);
}

/** Whether a text has more lines, JSON values and escapes than this. They, and not its bytes, make a parser slow. */
export function hasMoreParts(text: string, most: number): boolean {
  return matchesMoreOften(text, /[,{["\\\r\n]/g, most);
}

export function absurd(amount: string): Fault {
  return new Fault(
    `holds more than ${amount}, which Spark never writes`,
    undefined,
    'It was not read any further. Spark would most likely fail on it.',
  );
}

export function readText(bytes: Buffer): string | Fault {
  if (bytes.length === 0) return EMPTY_FILE;
  if (bytes.length > MOST_BYTES) return absurd(formatBytes(MOST_BYTES));
  if (!isUtf8(bytes)) return NOT_UTF8;
  const text = bytes.toString();
  if (hasMoreParts(text, MOST_PARTS))
    return absurd(`${MOST_PARTS.toLocaleString('en')} brackets, quotes, commas and lines`);
  return text.startsWith('\ufeff') ? BYTE_ORDER_MARK : text;
}

/** As Scala's `getLines`: any of the three line breaks ends a line, and a final one starts none. */
export function readLines(bytes: Buffer): string[] | Fault {
  const text = readText(bytes);
  return text instanceof Fault ? text : text.replace(/(?:\r\n|\n|\r)$/, '').split(/\r\n|\n|\r/);
}

export function readVersion(line: string, newestKnown: number): number | Fault {
  if (line.startsWith('\ufeff')) return BYTE_ORDER_MARK;
  const version = /^v\+?\d{1,9}$/.test(line) ? Number(line.slice(1)) : 0;
  if (version === 0) return new Fault(`starts with ${excerpt(line)} instead of a version such as v1`);
  if (version <= newestKnown) return version;
  return new Fault(
    `has the unknown log version ${line} (the newest known is v${newestKnown})`,
    'A newer Spark, or a vendor’s own, wrote it. Use a ckpt that knows it, or ckpt alias, which changes no file.',
  );
}

export type JsonObject = Partial<Record<string, unknown>>;

export function asObject(value: unknown): JsonObject | undefined {
  return typeof value === 'object' && value !== null && !Array.isArray(value) ? value : undefined;
}

export function asArray(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [];
}

export function asNumber(value: unknown): number | undefined {
  return typeof value === 'number' ? value : undefined;
}

export function asString(value: unknown): string | undefined {
  return typeof value === 'string' ? value : undefined;
}

interface JsonToken {
  text: string;
  start: number;
  /** How many objects and arrays are open after it. */
  depth: number;
}

/** The strings and brackets of a JSON text. */
export function* jsonTokens(text: string): Generator<JsonToken> {
  let depth = 0;
  for (const { 0: token, index } of text.matchAll(/"[^"\\]*(?:\\.[^"\\]*)*"?|[{}[\]]/gs)) {
    if (token === '{' || token === '[') depth++;
    if (token === '}' || token === ']') depth--;
    yield { text: token, start: index, depth };
  }
}

/** As Spark's parser does, reads the first value and ignores what follows it. */
export function parseJson(text: string): unknown {
  try {
    for (const token of jsonTokens(text)) {
      if (token.depth <= 0) return JSON.parse(text.slice(0, token.start + token.text.length));
    }
  } catch {
    // Not JSON.
  }
  return undefined;
}
