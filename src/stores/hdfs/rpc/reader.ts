import { ChunkCrcs } from '../../../formats/hdfs/chunk-crcs.ts';
import {
  BlockAnswer,
  PACKET_PREFIX,
  PacketHeader,
  packetSizes,
  READ_DONE,
  readRequest,
  STATUS,
} from '../../../formats/hdfs/transfer-messages.ts';
import { BlockName, GET_BLOCK_LOCATIONS, type LocatedBlock, withLength } from '../../../formats/hdfs/rpc-messages.ts';
import { CkptError } from '../../../support/errors.ts';
import { notFound, replacedWhileRead } from '../../failures.ts';
import { resuming } from '../../retry.ts';
import type { ByteRange, OpenFile, StoreOptions } from '../../store.ts';
import { dataNodeFailure, type DataNodeAddress, type DataNodes, decodeFrom, notPlainBlocks } from './datanodes.ts';
import type { NameNode } from './namenode.ts';
import { lengthOfOpenBlock } from './open-block.ts';
import type { Wire } from './wire.ts';

interface FileLayout {
  length: number;
  blocks: LocatedBlock[];
}

interface Replica {
  block: LocatedBlock;
  address: DataNodeAddress;
}

/** Reads files from their DataNodes, and checks every byte against the CRCs that HDFS keeps. */
export class Reader {
  constructor(
    private readonly nameNode: NameNode,
    private readonly dataNodes: DataNodes,
    private readonly options: StoreOptions,
  ) {}

  /** Fails unless the first bytes arrive. If every replica fails later, the NameNode is asked anew. */
  async open(path: string, { offset, length = Infinity }: ByteRange = { offset: 0 }): Promise<OpenFile> {
    const uri = this.nameNode.fileSystem.uri(path);
    const layout = await this.layoutOf(path);
    const range = { offset, length: Math.min(length, layout.length - offset) };
    const chunks = this.readRange(uri, layout, range);
    const first = await chunks.next();
    if (first.done) return { chunks: [] };
    if (first.value.length === range.length) {
      await chunks.return(undefined);
      return { chunks: [first.value] };
    }
    const reopen = async (rest: ByteRange): Promise<AsyncIterable<Buffer>> => {
      const now = await this.layoutOf(path);
      const [ids, idsNow] = [idsOf(layout), idsOf(now)];
      if (ids.some((id, index) => id !== idsNow[index])) throw replacedWhileRead(uri);
      return this.readRange(uri, now, { length: 0, ...rest });
    };
    return { chunks: resuming(this.options, range, startingWith(first.value, chunks), reopen) };
  }

  private async layoutOf(path: string): Promise<FileLayout> {
    const uri = this.nameNode.fileSystem.uri(path);
    const { layout } = await this.nameNode.call(GET_BLOCK_LOCATIONS, {
      path,
      offset: 0,
      length: Number.MAX_SAFE_INTEGER,
    });
    if (!layout) throw notFound(uri);
    if (layout.encryption || layout.erasureCoding) throw notPlainBlocks(uri);
    const { blocks, lastBlock: last } = layout;
    if (layout.isLastBlockComplete || !last) return layout;
    const visible = await lengthOfOpenBlock(this.dataNodes, last, { uri, path }, this.options);
    return {
      length: last.offset + visible,
      blocks: [
        ...blocks.filter(({ offset }) => offset < last.offset),
        { ...last, name: withLength(last.name, visible) },
      ],
    };
  }

  private async *readRange(uri: string, { blocks }: FileLayout, range: Required<ByteRange>): AsyncGenerator<Buffer> {
    const end = range.offset + range.length;
    let position = range.offset;
    for (const block of blocks) {
      const stop = Math.min(end, block.offset + BlockName.decode(block.name).length);
      if (block.offset > position || position >= stop) continue;
      yield* this.readBlock(uri, block, position - block.offset, stop - block.offset);
      position = stop;
    }
    if (position < end) throw dataNodeFailure(`The NameNode lists no block for byte ${position} of ${uri}`);
  }

  private async *readBlock(uri: string, block: LocatedBlock, start: number, end: number): AsyncGenerator<Buffer> {
    const untried = this.dataNodes.ranked(block.dataNodes);
    if (untried.length === 0) throw dataNodeFailure(`No DataNode holds the block at byte ${block.offset} of ${uri}`);
    let position = start;
    for (let address = untried.shift(); address && position < end; address = untried.shift()) {
      try {
        for await (const chunk of this.readReplica(uri, { block, address }, position, end)) {
          position += chunk.length;
          yield chunk;
        }
      } catch (error) {
        this.dataNodes.blame(address);
        if (untried.length === 0 || !(error instanceof CkptError && error.transient)) throw error;
        this.options.onLog?.(`Trying another replica: ${error.message}`);
      }
    }
  }

  private async *readReplica(
    uri: string,
    { block, address }: Replica,
    start: number,
    end: number,
  ): AsyncGenerator<Buffer> {
    const wire = this.dataNodes.connect(address);
    let position = start;
    try {
      wire.send(readRequest(block, this.nameNode.holder, start, end - start));
      const crcs = await readConsent(wire, uri);
      while (position < end) {
        // The DataNode rounds the range out to whole chunks.
        const { offset, data } = await readPacket(wire, crcs, uri);
        if (offset > position || offset + data.length <= position) throw wire.garbled();
        const isWhole = offset === position && offset + data.length <= end;
        const wanted = isWhole ? data : data.subarray(position - offset, end - offset);
        if (position + wanted.length === end) {
          if ((await readPacket(wire, crcs, uri)).data.length > 0) throw wire.garbled();
          wire.send([READ_DONE]);
          this.dataNodes.release(address, wire);
        }
        position += wanted.length;
        yield wanted;
      }
    } finally {
      if (position < end) wire.close();
    }
  }
}

function idsOf({ blocks }: FileLayout): number[] {
  return blocks.map(({ name }) => BlockName.decode(name).id);
}

/** The kind of CRCs that will come with the bytes, if the DataNode agrees to send them. */
async function readConsent(wire: Wire, uri: string): Promise<ChunkCrcs> {
  const { status, message, read } = decodeFrom(wire, BlockAnswer, await wire.readDelimited());
  if (status !== STATUS.success) {
    throw dataNodeFailure(`The DataNode ${wire.name} refused a block of ${uri}: ${message || `status ${status}`}`);
  }
  const crcs = read && ChunkCrcs.of(read.checksum.type, read.checksum.chunkSize);
  if (!crcs) throw dataNodeFailure(`HDFS keeps no CRCs for ${uri}`);
  return crcs;
}

async function readPacket(wire: Wire, crcs: ChunkCrcs, uri: string): Promise<{ offset: number; data: Buffer }> {
  const sizes = packetSizes(await wire.read(PACKET_PREFIX));
  const packet = await wire.read(sizes.header + sizes.body);
  const { offset, length } = decodeFrom(wire, PacketHeader, packet.subarray(0, sizes.header));
  if (length < 0 || length > sizes.body) throw wire.garbled();
  const data = packet.subarray(packet.length - length);
  if (!crcs.matches(data, packet.subarray(sizes.header, packet.length - length))) {
    throw dataNodeFailure(
      `The DataNode ${wire.name} sent bytes of ${uri} that fail their checksum`,
      'checksum-mismatch',
    );
  }
  return { offset, data };
}

/** Not a generator, which would not pass on a `return` that came before its first step. */
function startingWith(first: Buffer, rest: AsyncGenerator<Buffer>): AsyncIterable<Buffer> {
  const held = [first];
  const next = (): Promise<IteratorResult<Buffer>> => {
    const value = held.pop();
    return value ? Promise.resolve({ value }) : rest.next();
  };
  return { [Symbol.asyncIterator]: () => ({ next, return: () => rest.return(undefined) }) };
}
