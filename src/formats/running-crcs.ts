export type Crc = (bytes: Uint8Array, earlier?: number) => number;

/** Hadoop guards a file by a big-endian CRC for each chunk. This takes the file in pieces that are cut anywhere. */
export class RunningCrcs {
  private sum = 0;
  private filled = 0;

  constructor(
    private readonly crc: Crc,
    private readonly chunkSize: number,
  ) {}

  get isBetweenChunks(): boolean {
    return this.filled === 0;
  }

  /** The CRCs of the chunks that end in this piece. */
  update({ buffer, byteOffset, length }: Buffer): Buffer {
    const { chunkSize } = this;
    const crcs = Buffer.allocUnsafe(4 * Math.floor((this.filled + length) / chunkSize));
    for (let offset = 0, written = 0; offset < length;) {
      const bytes = new Uint8Array(buffer, byteOffset + offset, Math.min(chunkSize - this.filled, length - offset));
      this.sum = this.filled === 0 ? this.crc(bytes) : this.crc(bytes, this.sum);
      offset += bytes.length;
      this.filled = (this.filled + bytes.length) % chunkSize;
      if (this.filled === 0) written = crcs.writeUInt32BE(this.sum, written);
    }
    return crcs;
  }

  /** The CRC of a last, short chunk, if there is one. */
  end(): Buffer {
    const crc = Buffer.allocUnsafe(4);
    crc.writeUInt32BE(this.sum);
    return crc.subarray(0, this.filled === 0 ? 0 : 4);
  }
}
