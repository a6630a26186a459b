import type { Primitive } from './model.ts';

// Much faster than `Buffer.writeBigInt64BE`.
const LONG = new DataView(new ArrayBuffer(8));

export function modifiedUtf8Length(text: string): number {
  if (Buffer.byteLength(text) === text.length && !text.includes('\0')) return text.length;
  let length = 0;
  for (let index = 0; index < text.length; index++) {
    const unit = text.charCodeAt(index);
    length += unit > 0 && unit < 0x80 ? 1 : unit < 0x800 ? 2 : 3;
  }
  return length;
}

/** Writes as a `DataOutput` does, into a buffer that grows. */
export class Output {
  private buffer = Buffer.allocUnsafe(2048);
  private length = 0;

  /** Makes room, and gives the offset to write at. */
  private advance(size: number): number {
    const start = this.length;
    this.length += size;
    if (this.length > this.buffer.length) {
      const larger = Buffer.allocUnsafe(Math.max(this.length, this.buffer.length * 2));
      this.buffer.copy(larger, 0, 0, start);
      this.buffer = larger;
    }
    return start;
  }

  byte(value: number): void {
    const start = this.advance(1);
    this.buffer[start] = value;
  }

  short(value: number): void {
    this.byte(value >> 8);
    this.byte(value);
  }

  int(value: number): void {
    const start = this.advance(4);
    this.buffer.writeInt32BE(value | 0, start);
  }

  long(value: bigint): void {
    LONG.setBigInt64(0, value);
    this.int(LONG.getInt32(0));
    this.int(LONG.getInt32(4));
  }

  primitive(size: number, value: Primitive): void {
    if (typeof value === 'bigint') this.long(value);
    else if (size === 4) this.int(value);
    else if (size === 2) this.short(value);
    else this.byte(value);
  }

  raw(bytes: Buffer): void {
    const start = this.advance(bytes.length);
    this.buffer.set(bytes, start);
  }

  /** Text in modified UTF-8, after its length in two bytes. */
  shortText(text: string): void {
    const start = this.advance(2);
    this.text(text);
    this.buffer.writeUInt16BE(this.length - start - 2, start);
  }

  text(text: string): void {
    let end = this.advance(text.length * 3);
    const { buffer } = this;
    for (let index = 0; index < text.length; index++) {
      const unit = text.charCodeAt(index);
      if (unit > 0 && unit < 0x80) {
        buffer[end++] = unit;
        continue;
      }
      if (unit < 0x800) {
        buffer[end++] = 0xc0 | (unit >> 6);
      } else {
        buffer[end++] = 0xe0 | (unit >> 12);
        buffer[end++] = 0x80 | ((unit >> 6) & 0x3f);
      }
      buffer[end++] = 0x80 | (unit & 0x3f);
    }
    this.length = end;
  }

  finish(): Buffer {
    return this.buffer.subarray(0, this.length);
  }
}
