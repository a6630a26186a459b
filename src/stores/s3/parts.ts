import { crc32 } from '@node-rs/crc32';
import type { OpenFile } from '../store.ts';

/** Pours a file's chunks into buffers, and hashes the whole. */
export class PartReader {
  size = 0;
  crc = 0;
  private readonly chunks: AsyncIterator<Buffer> | Iterator<Buffer>;
  private pending: Buffer = Buffer.alloc(0);

  constructor(chunks: OpenFile['chunks']) {
    this.chunks = Symbol.asyncIterator in chunks ? chunks[Symbol.asyncIterator]() : chunks[Symbol.iterator]();
  }

  /** The filled start of `buffer`: all of it, unless the file ends. */
  async fill(buffer: Buffer): Promise<Buffer> {
    let length = 0;
    while (length < buffer.length && (await this.hasMore())) {
      const copied = this.pending.copy(buffer, length);
      this.pending = this.pending.subarray(copied);
      length += copied;
    }
    const filled = buffer.subarray(0, length);
    this.size += length;
    if (length > 0) this.crc = crc32(filled, this.crc);
    return filled;
  }

  async hasMore(): Promise<boolean> {
    while (this.pending.length === 0) {
      const step = await this.chunks.next();
      if (step.done) return false;
      this.pending = step.value;
    }
    return true;
  }

  /** Puts back all that was read, which must be `bytes`, to be poured into a larger buffer. */
  rewind(bytes: Buffer): void {
    this.pending = Buffer.concat([bytes, this.pending]);
    this.size = this.crc = 0;
  }

  async close(): Promise<void> {
    await this.chunks.return?.();
  }
}
