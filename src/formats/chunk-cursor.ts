import { CkptError } from '../support/errors.ts';

export type Chunks = AsyncIterable<Buffer> | Iterable<Buffer>;

/** A `Cursor` for bytes that arrive in pieces. It holds no more of them than one `take` asks for. */
export class ChunkCursor {
  offset = 0;
  /** An error came from where the bytes come from, and so says nothing about them. */
  hasSourceFailed = false;
  private held: Buffer = Buffer.alloc(0);
  private readonly source: AsyncIterator<Buffer> | Iterator<Buffer>;

  /** What the bytes are, for errors: `lz4 stream`. */
  subject = 'stream';

  constructor(chunks: Chunks) {
    this.source = Symbol.asyncIterator in chunks ? chunks[Symbol.asyncIterator]() : chunks[Symbol.iterator]();
  }

  malformed(problem: string, cause?: unknown): CkptError {
    return new CkptError('malformed', `the ${this.subject} ${problem} (at byte ${this.offset})`, { cause });
  }

  private async pull(): Promise<IteratorResult<Buffer>> {
    try {
      return await this.source.next();
    } catch (error) {
      this.hasSourceFailed = true;
      throw error;
    }
  }

  /** The next bytes, or fewer at the end, without passing them. */
  async peek(length: number): Promise<Buffer> {
    const pieces = this.held.length > 0 ? [this.held] : [];
    for (let size = this.held.length; size < length;) {
      const next = await this.pull();
      if (next.done) break;
      pieces.push(next.value);
      size += next.value.length;
    }
    this.held = pieces.length > 1 ? Buffer.concat(pieces) : (pieces[0] ?? this.held);
    return this.held.subarray(0, length);
  }

  async atEnd(): Promise<boolean> {
    return (await this.peek(1)).length === 0;
  }

  async take(length: number): Promise<Buffer> {
    if (length < 0) throw this.malformed('states a negative length');
    const bytes = length <= this.held.length ? this.held.subarray(0, length) : await this.peek(length);
    if (bytes.length < length) throw this.malformed('is cut short');
    this.held = this.held.subarray(length);
    this.offset += length;
    return bytes;
  }

  /** Passes over any number of bytes without holding them. */
  async skip(length: number): Promise<void> {
    for (let left = length; left > 0;) left -= (await this.take(Math.min(left, this.held.length || 1))).length;
  }

  /** An unsigned little-endian number. Beyond 2^53 it is inexact, and then too large for any length. */
  async unsignedLE(size: number): Promise<number> {
    return (await this.take(size)).reduceRight((value, byte) => value * 256 + byte, 0);
  }

  async expect(marker: Buffer, name: string): Promise<void> {
    if (!(await this.take(marker.length)).equals(marker)) throw this.malformed(`lacks ${name}`);
  }

  /** Runs a library's decoder, whose errors mean that the bytes are damaged. */
  decode<Result>(decoder: () => Result): Result {
    try {
      return decoder();
    } catch (error) {
      throw error instanceof CkptError ? error : this.malformed('holds a damaged block', error);
    }
  }

  /** Lets go of the source, which may not have been read to its end. */
  async close(): Promise<void> {
    await this.source.return?.();
  }
}
