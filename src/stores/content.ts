import { CkptError } from '../support/errors.ts';
import { formatBytes } from '../support/units.ts';
import type { ByteRange, FileToWrite, OpenFile } from './store.ts';

export function openBytes(bytes: Buffer, range: ByteRange = { offset: 0 }): OpenFile {
  return { chunks: [bytes.subarray(range.offset, range.offset + (range.length ?? bytes.length))] };
}

export function fileFromBytes(path: string, bytes: Buffer): FileToWrite {
  return { path, expectedSize: bytes.length, open: () => Promise.resolve(openBytes(bytes)) };
}

/** A whole file in memory. `name` is for the message when it holds more than `limit` bytes. */
export async function collect(file: OpenFile, name: string, limit: number): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of file.chunks) {
    size += chunk.length;
    if (size > limit) {
      throw new CkptError('limit-exceeded', `${name} holds more than the limit of ${formatBytes(limit)}`, {
        hint: 'Check that this is the file that Spark wrote.',
      });
    }
    chunks.push(chunk);
  }
  return Buffer.concat(chunks, size);
}
