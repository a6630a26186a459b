import { crc32 } from 'node:zlib';
import { RunningCrcs } from './running-crcs.ts';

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
  const header = Buffer.alloc(HEADER_SIZE, MAGIC);
  header.writeInt32BE(chunkSize, MAGIC.length);
  const [parts, crcs] = [new Array<Buffer>(header), new RunningCrcs(crc32, chunkSize)];
  for await (const chunk of chunks) parts.push(crcs.update(chunk));
  return Buffer.concat([...parts, crcs.end()]);
}
