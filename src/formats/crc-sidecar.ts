import { crc32 } from 'node:zlib';

// Hadoop's hidden `.name.crc`: "crc\0", the chunk size as an int, then a CRC32 for each chunk of the file.
const MAGIC = Buffer.from('crc\0');
const HEADER_SIZE = 8;
const DEFAULT_CHUNK_SIZE = 512;

export function sidecarSize(fileSize: number, chunkSize = DEFAULT_CHUNK_SIZE): number {
  return HEADER_SIZE + 4 * Math.ceil(fileSize / chunkSize);
}

/** Undefined if the bytes are no sidecar. Hadoop then reads the file unchecked. */
export function sidecarChunkSize(sidecar: Buffer): number | undefined {
  if (sidecar.length < HEADER_SIZE || !sidecar.subarray(0, MAGIC.length).equals(MAGIC)) return undefined;
  const size = sidecar.readInt32BE(MAGIC.length);
  return size > 0 ? size : undefined;
}

export async function makeSidecar(
  chunks: AsyncIterable<Buffer> | Iterable<Buffer>,
  chunkSize = DEFAULT_CHUNK_SIZE,
): Promise<Buffer> {
  const sums: number[] = [];
  let sum = 0;
  let filled = 0;
  for await (const chunk of chunks) {
    for (let offset = 0; offset < chunk.length;) {
      const part = chunk.subarray(offset, offset + chunkSize - filled);
      sum = crc32(part, sum);
      offset += part.length;
      filled += part.length;
      if (filled === chunkSize) {
        sums.push(sum);
        sum = filled = 0;
      }
    }
  }
  if (filled > 0) sums.push(sum);
  const sidecar = Buffer.alloc(HEADER_SIZE + 4 * sums.length, MAGIC);
  sidecar.writeInt32BE(chunkSize, MAGIC.length);
  sums.forEach((value, index) => sidecar.writeUInt32BE(value, HEADER_SIZE + 4 * index));
  return sidecar;
}
