// `state/<operator>/0/[<store>/]_metadata/schema`, since Spark 3.1: a version, and two schemas in Java's `writeUTF`.
import { unlessMalformed } from '../../support/errors.ts';
import { Cursor } from '../cursor.ts';
import { decodeModifiedUtf8 } from '../java/input.ts';
import { asArray, asObject, asString, Fault, parseJson, readVersion } from './log-text.ts';

export interface Column {
  name: string;
  /** Such as `long`, or `struct` for any struct. */
  type: string;
  /** The names in its metadata. */
  marks: string[];
}

export interface RowSchema {
  /** As Spark wrote it. */
  json: string;
  columns: Column[];
}

export interface StateSchema {
  key: RowSchema;
  value: RowSchema;
}

function readUtf(cursor: Cursor): string {
  const text = decodeModifiedUtf8(cursor.take(cursor.take(2).readUInt16BE()));
  if (text === undefined) throw cursor.malformed('holds a string that is not modified UTF-8');
  return text;
}

/** Version 2 cuts each schema into chunks, since one string holds only 64 KiB. */
function readRowSchema(cursor: Cursor, version: number): RowSchema {
  let json = '';
  for (let chunks = version === 1 ? 1 : cursor.int32BE(); chunks > 0; chunks--) json += readUtf(cursor);
  const { fields } = asObject(parseJson(json)) ?? {};
  if (!Array.isArray(fields)) throw cursor.malformed('holds no struct');
  const columns = asArray(fields).map((field) => {
    const { name, type, metadata } = asObject(field) ?? {};
    return {
      name: asString(name) ?? '',
      type: asString(type) ?? asString(asObject(type)?.type) ?? '',
      marks: Object.keys(asObject(metadata) ?? {}),
    };
  });
  return { json, columns };
}

export function parseStateSchema(bytes: Buffer): StateSchema | Fault {
  const cursor = new Cursor(bytes, 'schema');
  const schema = unlessMalformed(() => {
    const version = readVersion(readUtf(cursor), 2);
    if (version instanceof Fault) return version;
    return { key: readRowSchema(cursor, version), value: readRowSchema(cursor, version) };
  });
  return schema ?? new Fault('is not a schema as Spark writes it');
}
