import { CkptError } from '../../support/errors.ts';
import { formatBytes } from '../../support/units.ts';

/** How one of Spark's codecs lays out a stream. */
export interface Framing {
  readonly magic: Buffer;
  read(bytes: Buffer, output: BoundedOutput): Promise<void> | void;
  write(bytes: Buffer): Promise<Buffer> | Buffer;
}

/** Collects decompressed blocks, up to a limit. */
export class BoundedOutput {
  private readonly blocks: Uint8Array[] = [];
  private size = 0;

  constructor(readonly limit: number) {}

  /** Call this with a size that the data claims, before allocating it. */
  requireRoom(size: number): void {
    if (this.size + size > this.limit) {
      throw new CkptError('limit-exceeded', `the data would decompress to more than ${formatBytes(this.limit)}`);
    }
  }

  append(block: Uint8Array): void {
    this.requireRoom(block.length);
    this.blocks.push(block);
    this.size += block.length;
  }

  toBuffer(): Buffer {
    return Buffer.concat(this.blocks, this.size);
  }
}

export function splitBlocks(bytes: Buffer, size: number): Buffer[] {
  return Array.from({ length: Math.ceil(bytes.length / size) }, (_, n) => bytes.subarray(n * size, (n + 1) * size));
}
