import { createHash } from 'node:crypto';
import { crc32c } from '@node-rs/crc32';
import { RunningCrcs } from '../../../formats/running-crcs.ts';
import type { OpenFile } from '../../store.ts';

const CHUNK = 512;

const SMALLEST_PADDING = 32;

/** HDFS's default file checksum, taken while streaming: an MD5 of each block's MD5 of its chunks' CRC32Cs. */
export class HdfsChecksum {
  size = 0;
  private readonly blocks: Buffer[] = [];
  private block = createHash('md5');
  private crcs = new RunningCrcs(crc32c, CHUNK);

  constructor(private readonly blockSize: number) {}

  update(bytes: Buffer): void {
    for (let rest = bytes; rest.length > 0;) {
      const piece = rest.subarray(0, this.blockSize - (this.size % this.blockSize));
      this.block.update(this.crcs.update(piece));
      rest = rest.subarray(piece.length);
      if ((this.size += piece.length) % this.blockSize === 0) this.endBlock();
    }
  }

  /** The MD5 in hex, which is how GETFILECHECKSUM's `bytes` end. Call it once. */
  digest(): string {
    if (this.size % this.blockSize !== 0) this.endBlock();
    // Hadoop hashes its whole buffer, which grows by doubling, and not just the part in use.
    const padded = 2 ** Math.ceil(Math.log2(Math.max(SMALLEST_PADDING, this.blocks.length * 16)));
    return createHash('md5')
      .update(Buffer.concat(this.blocks.length > 0 ? this.blocks : [Buffer.alloc(0)], padded))
      .digest('hex');
  }

  private endBlock(): void {
    this.blocks.push(this.block.update(this.crcs.end()).digest());
    [this.block, this.crcs] = [createHash('md5'), new RunningCrcs(crc32c, CHUNK)];
  }
}

export async function checksumOf({ chunks }: OpenFile, blockSize: number): Promise<string> {
  const checksum = new HdfsChecksum(blockSize);
  for await (const chunk of chunks) checksum.update(chunk);
  return checksum.digest();
}
