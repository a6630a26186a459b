// Hadoop's Configuration.write: a vint count, then for each entry its key and value as Text (a vint length and UTF-8)
// and the resources that set it (an int count, then each name gzipped, after its int length; -1 stands for null).
import { isUtf8 } from 'node:buffer';
import { gunzipSync } from 'node:zlib';
import { Cursor } from './cursor.ts';

const MAX_SOURCE_NAME = 64 * 1024;
const NULL_LENGTH = -1;

export interface ConfigurationEntry {
  readonly key: string;
  readonly value: string;
  /** What set it: `core-default.xml`, `core-site.xml`, `programmatically`. */
  readonly sources: readonly string[];
  /** The sources as they were read. Compressing them again would not give Java's bytes. */
  readonly sourceBytes: Buffer;
}

export interface Configuration {
  readonly entries: readonly ConfigurationEntry[];
}

/** Whether the value is one of Hadoop's built-in defaults, which nobody chose. */
export function isDefault(entry: ConfigurationEntry): boolean {
  return /(^|\/)[\w-]+-default\.xml$/.test(entry.sources.at(-1) ?? '');
}

/** An entry that no resource has set. */
export function newEntry(key: string, value: string): ConfigurationEntry {
  return { key, value, sources: [], sourceBytes: Buffer.alloc(4) };
}

/** A vint below 128 is one byte. A larger one is a byte of 0x90 minus its size, then big-endian. */
function encodeLength(length: number): Buffer {
  if (length < 0x80) return Buffer.of(length);
  const size = Math.ceil((32 - Math.clz32(length)) / 8);
  const bytes = Buffer.alloc(1 + size, 0x90 - size);
  bytes.writeUIntBE(length, 1, size);
  return bytes;
}

function readLength(cursor: Cursor): number {
  const first = cursor.byte();
  if (first < 0x80) return first;
  const size = 0x90 - first;
  const length = size >= 1 && size <= 4 ? cursor.take(size).readUIntBE(0, size) : 0;
  // Hadoop writes the shortest form, and only that one would be written back unchanged.
  if (encodeLength(length)[0] !== first) throw cursor.malformed('has a damaged length');
  return length;
}

function readText(cursor: Cursor): string {
  const bytes = cursor.take(readLength(cursor));
  if (!isUtf8(bytes)) throw cursor.malformed('holds text that is not UTF-8');
  return bytes.toString();
}

function encodeText(text: string): Buffer[] {
  const bytes = Buffer.from(text);
  return [encodeLength(bytes.length), bytes];
}

/** @param known The names that were unzipped before: a thousand entries share a few of them. */
function readSources(cursor: Cursor, known: Map<string, string>): string[] {
  const count = cursor.int32BE();
  if (count < NULL_LENGTH) throw cursor.malformed('states a negative length');
  const sources: string[] = [];
  for (let index = 0; index < count; index++) {
    const length = cursor.int32BE();
    if (length === NULL_LENGTH) continue;
    const zipped = cursor.take(length);
    const id = zipped.toString('latin1');
    const name =
      known.get(id) ?? cursor.decode(() => gunzipSync(zipped, { maxOutputLength: MAX_SOURCE_NAME }).toString());
    known.set(id, name);
    sources.push(name);
  }
  return sources;
}

/** Reads the configuration that `bytes` begin with. `length` is how many of them it takes up. */
export function readConfiguration(bytes: Buffer): Configuration & { readonly length: number } {
  const cursor = new Cursor(bytes, 'Hadoop configuration');
  const known = new Map<string, string>();
  const entries: ConfigurationEntry[] = [];
  for (const count = readLength(cursor); entries.length < count;) {
    const [key, value] = [readText(cursor), readText(cursor)];
    const start = cursor.offset;
    const sources = readSources(cursor, known);
    entries.push({ key, value, sources, sourceBytes: bytes.subarray(start, cursor.offset) });
  }
  return { entries, length: cursor.offset };
}

/**
 * Where the value begins in what an ObjectWritable wrote, as it does for Spark's SerializableWritable: after the
 * declared and the actual class, each a name after its length in two bytes. 0 if the bytes do not begin so.
 */
export function objectWritableStart(bytes: Buffer): number {
  let offset = 0;
  for (let names = 0; names < 2; names++) {
    const start = offset + 2;
    offset = start <= bytes.length ? start + bytes.readUInt16BE(offset) : Infinity;
    if (offset > bytes.length || !/^[\w$]+(\.[\w$]+)+$/.test(bytes.toString('latin1', start, offset))) return 0;
  }
  return offset;
}

export function writeConfiguration({ entries }: Configuration): Buffer {
  const fields = entries.flatMap((entry) => [...encodeText(entry.key), ...encodeText(entry.value), entry.sourceBytes]);
  return Buffer.concat([encodeLength(entries.length), ...fields]);
}

/** A token file: "HDTS", version 0, a count, and then each token's alias, identifier, password, kind and service. */
export function parseTokens(bytes: Buffer): { kind: string; service: string; text: string }[] {
  const cursor = new Cursor(bytes, 'token file');
  cursor.expect(Buffer.from('HDTS\0'), 'the header of the Writable format');
  const field = (): string => cursor.take(readLength(cursor)).toString();
  const tokens = [];
  for (let left = readLength(cursor); left > 0; left--) {
    const [, start, , , kind, service] = [field(), cursor.offset, field(), field(), field(), field()];
    tokens.push({ kind, service, text: bytes.toString('base64url', start, cursor.offset) });
  }
  return tokens;
}
