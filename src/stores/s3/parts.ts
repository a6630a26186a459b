import { crc32 } from '@node-rs/crc32';
import { Portions } from '../portions.ts';

/** Pours a file's chunks into buffers, and hashes the whole. */
export class PartReader extends Portions {
  size = 0;
  crc = 0;

  /** The filled start of `buffer`: all of it, unless the file ends. */
  async fill(buffer: Buffer): Promise<Buffer> {
    const length = await this.take(buffer.length, (piece, offset) => buffer.set(piece, offset));
    const filled = buffer.subarray(0, length);
    this.size += length;
    if (length > 0) this.crc = crc32(filled, this.crc);
    return filled;
  }

  /** Puts back all that was read, which must be `bytes`, to be poured into a larger buffer. */
  rewind(bytes: Buffer): void {
    this.putBack(bytes);
    this.size = this.crc = 0;
  }
}
