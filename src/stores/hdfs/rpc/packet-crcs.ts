import type { ChunkCrcs } from '../../../formats/hdfs/chunk-crcs.ts';
import { pour, sharedBuffer } from '../../../support/hash-thread.ts';
import { MIB } from '../../../support/units.ts';

/** Eight times what Hadoop's client sends, which spares the DataNode most of its work for each packet. */
export const PACKET_SIZE = MIB / 2;
/** A shorter block does not pay for starting the hashing thread. */
const HASHED_HERE = 4 * MIB;

const spare: Buffer[] = [];

/** The CRCs of the packet that starts at `offset` of its block. */
export async function packetCrcs(crcs: ChunkCrcs, pieces: Buffer[], offset: number, length: number): Promise<Buffer> {
  if (offset < HASHED_HERE || length !== PACKET_SIZE || pieces.some((piece) => crcs.cameWith(piece)))
    return crcs.compute(pieces);
  const shared = spare.pop() ?? sharedBuffer(PACKET_SIZE);
  let filled = 0;
  for (const piece of pieces) {
    pour(piece, shared, filled);
    filled += piece.length;
  }
  return crcs.computeAside(shared).finally(() => spare.push(shared));
}
