import { CkptError } from '../support/errors.ts';

/** Reads forward through bytes. Running out of them is a `malformed` error, whatever length the data claims. */
export class Cursor {
  offset = 0;

  /** @param subject What the bytes are, for errors: `lz4 stream`. */
  constructor(
    readonly bytes: Buffer,
    private readonly subject: string,
  ) {}

  get atEnd(): boolean {
    return this.offset === this.bytes.length;
  }

  malformed(problem: string, cause?: unknown): CkptError {
    return new CkptError('malformed', `the ${this.subject} ${problem} (at byte ${this.offset})`, { cause });
  }

  take(length: number): Buffer {
    return this.bytes.subarray(this.pass(length), this.offset);
  }

  /** Moves on, and gives the offset at which the passed bytes start. */
  private pass(length: number): number {
    if (length < 0) throw this.malformed('states a negative length');
    if (length > this.bytes.length - this.offset) throw this.malformed('is cut short');
    this.offset += length;
    return this.offset - length;
  }

  byte(): number {
    return this.bytes.readUInt8(this.pass(1));
  }

  int32BE(): number {
    return this.bytes.readInt32BE(this.pass(4));
  }

  /** An unsigned little-endian number. Beyond 2^53 it is inexact, and then too large for any length. */
  unsignedLE(size: number): number {
    return this.take(size).reduceRight((value, byte) => value * 256 + byte, 0);
  }

  /** The bytes before the next line feed, which is consumed too. */
  line(): Buffer {
    const end = this.bytes.indexOf(0x0a, this.offset);
    if (end < 0) throw this.malformed('is cut short');
    return this.take(end + 1 - this.offset).subarray(0, -1);
  }

  expect(marker: Buffer, name: string): void {
    if (!this.take(marker.length).equals(marker)) throw this.malformed(`lacks ${name}`);
  }

  /** Runs a library's decoder, whose errors mean that the bytes are damaged. */
  decode<Result>(decoder: () => Result): Result {
    try {
      return decoder();
    } catch (error) {
      throw error instanceof CkptError ? error : this.malformed('holds a damaged block', error);
    }
  }
}
