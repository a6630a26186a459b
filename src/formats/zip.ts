import { inflateRawSync } from 'node:zlib';

const END_RECORD = Buffer.from('PK\x05\x06', 'latin1');
const DIRECTORY_RECORD = 0x02014b50;
const STORED = 0;

/** One member of a zip archive. Undefined if the archive is damaged, lacks it, or it holds more than `limit` bytes. */
export function readZipMember(archive: Buffer, name: string, limit: number): Buffer | undefined {
  // Java writes a member's size after its data, so only the directory at the end tells where it stops.
  const end = archive.lastIndexOf(END_RECORD);
  if (end < 0) return undefined;
  try {
    let record = archive.readUInt32LE(end + 16);
    while (archive.readUInt32LE(record) === DIRECTORY_RECORD) {
      const nameEnd = record + 46 + archive.readUInt16LE(record + 28);
      if (archive.toString('utf8', record + 46, nameEnd) === name) {
        const header = archive.readUInt32LE(record + 42);
        const start = header + 30 + archive.readUInt16LE(header + 26) + archive.readUInt16LE(header + 28);
        const packed = archive.subarray(start, start + archive.readUInt32LE(record + 20));
        const stored = archive.readUInt16LE(record + 10) === STORED;
        return stored ? packed : inflateRawSync(packed, { maxOutputLength: limit });
      }
      record = nameEnd + archive.readUInt16LE(record + 30) + archive.readUInt16LE(record + 32);
    }
  } catch {
    // An offset points outside the archive, or the data does not inflate.
  }
  return undefined;
}
