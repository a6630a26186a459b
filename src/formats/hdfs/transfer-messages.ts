import { bool, bytes, fixed32, fixed64, message, optional, repeated, sint, string, uint } from '../protobuf.ts';
import type { LocatedBlock } from './rpc-messages.ts';

// HDFS's data transfer protocol. Only fields in use are named.

const VERSION = 28;
const WRITE_BLOCK = 80;
const READ_BLOCK = 81;
const NEW_PIPELINE = 6;

export const STATUS = { success: 0, checksumError: 2, checksumOk: 6 };

const Checksum = message({ type: uint(1), chunkSize: uint(2) });
const Subject = message({ block: message({ name: bytes(1), token: bytes(2) }).at(1), client: string(2) });
const ReadBlock = message({ subject: Subject.at(1), offset: uint(2), length: uint(3) });
const WriteBlock = message({
  subject: Subject.at(1),
  nextDataNodes: repeated(bytes(2)),
  stage: uint(4),
  pipelineSize: uint(5),
  leastReceived: uint(6),
  mostReceived: uint(7),
  generation: uint(8),
  checksum: Checksum.at(9),
  storageType: optional(uint(11)),
  nextStorageTypes: repeated(uint(12)),
  storageId: optional(string(16)),
  nextStorageIds: repeated(string(17)),
});

export const BlockAnswer = message({
  status: uint(1),
  badLink: string(2),
  read: optional(message({ checksum: Checksum.at(1) }).at(4)),
  message: string(5),
});
export const PacketHeader = message({ offset: fixed64(1), sequence: fixed64(2), isLast: bool(3), length: fixed32(4) });
/** One status for each DataNode that has the packet. */
export const Acknowledgement = message({ sequence: sint(1), statuses: repeated(uint(2)) });

/** Ends a read, so that the connection can take another. */
export const READ_DONE = message({ status: uint(1) }).encodeDelimited({ status: STATUS.checksumOk });

export function readRequest(block: LocatedBlock, client: string, offset: number, length: number): Buffer[] {
  return [
    Buffer.from([0, VERSION, READ_BLOCK]),
    ReadBlock.encodeDelimited({ subject: { block, client }, offset, length }),
  ];
}

/** For the block's first DataNode, which passes it on to the others. */
export function writeRequest(
  block: LocatedBlock,
  client: string,
  checksum: { type: number; chunkSize: number },
): Buffer[] {
  const [storageType, ...nextStorageTypes] = block.storageTypes;
  const [storageId, ...nextStorageIds] = block.storageIds;
  const request = WriteBlock.encodeDelimited({
    subject: { block, client },
    nextDataNodes: block.dataNodes.slice(1),
    stage: NEW_PIPELINE,
    pipelineSize: block.dataNodes.length,
    leastReceived: 0,
    mostReceived: 0,
    generation: 0,
    checksum,
    storageType,
    nextStorageTypes,
    storageId,
    nextStorageIds,
  });
  return [Buffer.from([0, VERSION, WRITE_BLOCK]), request];
}

/** A packet begins with the size of these four bytes, its CRCs and its data; then, in two bytes, that of its header. */
export const PACKET_PREFIX = 6;

/** What goes before a packet's data. A block ends with an empty packet. */
export function packetHead(sequence: number, offset: number, length: number, crcs: Buffer): Buffer {
  const header = PacketHeader.encode({ offset, sequence, isLast: length === 0 && sequence >= 0, length });
  const prefix = Buffer.allocUnsafe(PACKET_PREFIX);
  prefix.writeUInt16BE(header.length, prefix.writeUInt32BE(4 + crcs.length + length));
  return Buffer.concat([prefix, header, crcs]);
}

/** Keeps the DataNodes of a pipeline from giving up on a writer that has nothing to send. They acknowledge it. */
export const HEARTBEAT = { sequence: -1, packet: packetHead(-1, 0, 0, Buffer.alloc(0)) };

export function packetSizes(prefix: Buffer): { header: number; body: number } {
  return { header: prefix.readUInt16BE(4), body: prefix.readUInt32BE(0) - 4 };
}
