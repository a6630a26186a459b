import { PbfReader, PbfWriter } from 'pbf';
import { CkptError } from '../support/errors.ts';

/** One field of a protocol buffer. */
export interface Field<Value> {
  readonly number: number;
  read(reader: PbfReader, earlier: Value | undefined): Value;
  write(writer: PbfWriter, value: Value): void;
  /** Its value where a message leaves it out. */
  absent(): Value;
}

export interface Message<Value> {
  encode(value: Value): Buffer;
  /** With its length in front. */
  encodeDelimited(value: Value): Buffer;
  /** Fields that the definition does not name are passed over. */
  decode(bytes: Buffer): Value;
  /** The same message as a field of another. */
  at(number: number): Field<Value>;
}

export type ValueOf<Definition> = Definition extends Message<infer Value> ? Value : never;

const NOTHING = Buffer.alloc(0);

function scalar<Value>(
  absent: Value,
  read: (reader: PbfReader) => Value,
  write: (writer: PbfWriter, number: number, value: Value) => void,
): (number: number) => Field<Value> {
  return (number) => ({ number, read, write: (writer, value) => write(writer, number, value), absent: () => absent });
}

/** Exact up to 2^53. A message with a larger number is kept as `bytes`. */
export const uint = scalar<number>(
  0,
  (reader) => reader.readVarint(),
  (writer, number, value) => writer.writeVarintField(number, value),
);
export const sint = scalar<number>(
  0,
  (reader) => reader.readSVarint(),
  (writer, number, value) => writer.writeSVarintField(number, value),
);
export const fixed32 = scalar<number>(
  0,
  (reader) => reader.readSFixed32(),
  (writer, number, value) => writer.writeSFixed32Field(number, value),
);
export const fixed64 = scalar<number>(
  0,
  (reader) => reader.readSFixed64(),
  (writer, number, value) => writer.writeSFixed64Field(number, value),
);
export const bool = scalar<boolean>(
  false,
  (reader) => reader.readBoolean(),
  (writer, number, value) => writer.writeBooleanField(number, value),
);
export const string = scalar<string>(
  '',
  (reader) => reader.readString(),
  (writer, number, value) => writer.writeStringField(number, value),
);
export const bytes = scalar<Buffer>(
  NOTHING,
  // A part of a Buffer is a Buffer.
  (reader) => reader.readBytes() as Buffer,
  (writer, number, value) => writer.writeBytesField(number, value),
);

export function optional<Value>(field: Field<Value>): Field<Value | undefined> {
  return {
    ...field,
    write: (writer, value) => (value === undefined ? undefined : field.write(writer, value)),
    absent: () => undefined,
  };
}

/** Not packed. */
export function repeated<Value>(field: Field<Value>): Field<Value[]> {
  return {
    number: field.number,
    read: (reader, earlier = []) => {
      earlier.push(field.read(reader, undefined));
      return earlier;
    },
    write: (writer, values) => values.forEach((value) => field.write(writer, value)),
    absent: () => [],
  };
}

export function message<Value extends object>(definition: {
  [Name in keyof Value]: Field<Value[Name]>;
}): Message<Value> {
  const fields = (Object.keys(definition) as (keyof Value)[]).map((name) => ({ name, field: definition[name] }));
  const byNumber = new Map(fields.map((named) => [named.field.number, named]));

  const write = (value: Value, writer: PbfWriter): void => {
    for (const { name, field } of fields) field.write(writer, value[name]);
  };
  const read = (reader: PbfReader, end: number): Value => {
    if (!(end <= reader.length)) throw cutShort();
    const value: Partial<Value> = {};
    for (let number = reader.nextField(end); number !== 0; number = reader.nextField(end)) {
      const known = byNumber.get(number);
      if (known) value[known.name] = known.field.read(reader, value[known.name]);
    }
    if (reader.pos !== end) throw cutShort();
    for (const { name, field } of fields) value[name] ??= field.absent();
    return value as Value;
  };
  const decode = (encoded: Buffer): Value => read(new PbfReader(encoded), encoded.length);

  return {
    decode,
    encode: (value) => written((writer) => write(value, writer)),
    encodeDelimited: (value) => written((writer) => writer.writeRawMessage(write, value)),
    at: (number) => ({
      number,
      read: (reader) => read(reader, reader.readVarint() + reader.pos),
      write: (writer, value) => writer.writeMessage(number, write, value),
      absent: () => decode(NOTHING),
    }),
  };
}

/** The messages in a series where each has its length in front. */
export function splitDelimited(series: Buffer): Buffer[] {
  const reader = new PbfReader(series);
  const parts: Buffer[] = [];
  while (reader.pos < series.length) parts.push(reader.readBytes() as Buffer);
  if (reader.pos !== series.length) throw cutShort();
  return parts;
}

// Allocating a writer costs more than filling it.
const shared = new PbfWriter();

function written(write: (writer: PbfWriter) => void): Buffer {
  shared.pos = 0;
  write(shared);
  return Buffer.from(shared.buf.subarray(0, shared.pos));
}

function cutShort(): CkptError {
  return new CkptError('malformed', 'A protocol buffer ends inside a field');
}
