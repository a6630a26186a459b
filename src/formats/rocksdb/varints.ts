import type { Cursor } from '../cursor.ts';

/** Seven bits to a byte, the lowest first. Beyond 2^53 it is inexact, and then too large for any length. */
export function varint(cursor: Cursor): number {
  for (let value = 0, scale = 1; scale < 2 ** 70; scale *= 128) {
    const byte = cursor.byte();
    value += (byte & 0x7f) * scale;
    if (byte < 0x80) return value;
  }
  throw cursor.malformed('has a number without an end');
}

/** Bytes after their length. */
export function slice(cursor: Cursor): Buffer {
  return cursor.take(varint(cursor));
}
