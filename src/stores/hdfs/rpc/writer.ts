import { setTimeout as sleep } from 'node:timers/promises';
import type { ChunkCrcs } from '../../../formats/hdfs/chunk-crcs.ts';
import {
  ADD_BLOCK,
  COMPLETE,
  CREATE,
  DELETE,
  RENAME,
  RENEW_LEASE,
  SET_TIMES,
  type LocatedBlock,
  withLength,
} from '../../../formats/hdfs/rpc-messages.ts';
import { hasCode } from '../../../support/errors.ts';
import { Portions } from '../../portions.ts';
import type { FileToWrite, OpenFile, StoreOptions } from '../../store.ts';
import { temporarySibling } from '../../temporary-name.ts';
import { SpaceQuota } from '../space-quota.ts';
import { fileMode, unmaskedMode } from '../status.ts';
import { PipelineFailure, writeBlock } from './block-writer.ts';
import { dataNodeFailure, type DataNodes, notPlainBlocks } from './datanodes.ts';
import { gaveUp, type NameNode } from './namenode.ts';

const CREATE_NEW = 1;
const UNCHANGED = -1;
/** Half of the time after which another client may take a lease away. */
const LEASE_RENEWAL = 30_000;
const LONGEST_PAUSE = 500;
/** As many as Hadoop's client tries for a block. */
const MOST_PIPELINES = 4;

export interface WriteSettings {
  blockSize: number;
  replication: number;
  umask: number;
  crcs: ChunkCrcs;
  /** How long DataNodes may take to report a block to the NameNode. */
  timeout: number;
}

/** A file that the NameNode has made for us. */
interface Lease {
  path: string;
  holder: string;
  fileId: number;
}

/** One attempt at a file. */
interface Attempt {
  file: FileToWrite;
  blockSize: number;
  /** Why the attempt before it failed. */
  after?: PipelineFailure;
}

/** Its cause ends a write, and no other way to HDFS could help: the source failed, or a part of the file is left. */
export class Settled extends Error {}

/** Writes files as Hadoop's client does, but mends no pipeline: after a DataNode's fault it starts the file again. */
export class Writer {
  private renewal: NodeJS.Timeout | undefined;
  private leases = 0;
  private readonly quota: SpaceQuota;
  private fewestReplicas = Infinity;

  constructor(
    private readonly nameNode: NameNode,
    private readonly dataNodes: DataNodes,
    private readonly settings: WriteSettings,
    private readonly options: StoreOptions,
  ) {
    this.quota = new SpaceQuota(options);
  }

  write(file: FileToWrite): Promise<number> {
    return this.quota.write(file, async (largestBlock) => {
      const attempt: Attempt = { file, blockSize: Math.min(this.settings.blockSize, largestBlock) };
      for (let pipelines = 1; ; pipelines++) {
        try {
          return await this.create(attempt);
        } catch (error) {
          if (!(error instanceof PipelineFailure) || error === attempt.after || pipelines === MOST_PIPELINES)
            throw error;
          this.options.onLog?.(`Trying other DataNodes: ${error.message}`);
          attempt.after = error;
        }
      }
    });
  }

  private async create(attempt: Attempt): Promise<number> {
    const { nameNode } = this;
    const { holder } = nameNode;
    const { file, blockSize } = attempt;
    const { replication, umask } = this.settings;
    const path = file.replace ? temporarySibling(file.path) : file.path;
    const permission = { bits: fileMode((file.mode ?? 0o644) & ~umask) };
    const unmasked = { bits: unmaskedMode(fileMode(file.mode)) };
    const request = {
      path,
      permission,
      unmasked,
      holder,
      flags: CREATE_NEW,
      withParents: true,
      replication,
      blockSize,
    };
    const { status } = await nameNode.call(CREATE, request);
    this.countLeases(1);
    try {
      if (status.encryption || status.erasureCoding) throw notPlainBlocks(nameNode.fileSystem.uri(file.path));
      const size = await this.fill({ path, holder, fileId: status.fileId }, attempt);
      if (file.replace) await nameNode.call(RENAME, { path, to: file.path, overwrite: true });
      return size;
    } catch (error) {
      if (error instanceof PipelineFailure && error !== attempt.after) this.dataNodes.excludeFromWrites(error.culprit);
      // A NameNode that stayed away for the write would do so for the delete.
      const isGone = !gaveUp(error) && (await nameNode.call(DELETE, { path, recursive: false }).catch(() => false));
      throw isGone || error instanceof Settled ? error : new Settled(undefined, { cause: error });
    } finally {
      this.countLeases(-1);
    }
  }

  private async fill(lease: Lease, { file, blockSize: capacity, after }: Attempt): Promise<number> {
    const { nameNode, dataNodes } = this;
    const { crcs, replication } = this.settings;
    const { path, holder } = lease;
    const uri = nameNode.fileSystem.uri(path);
    const { chunks, modified = file.modified } = await file.open().catch(settle);
    const content = new Portions(settling(chunks));
    let [size, replicas] = [0, replication];
    let previous: Buffer | undefined;
    try {
      while (await content.hasMore()) {
        const block = await this.addBlock(lease, previous, after);
        const length = await writeBlock(dataNodes, { uri, block, holder, crcs, capacity }, content);
        previous = withLength(block.name, length);
        size += length;
        replicas = Math.min(replicas, block.dataNodes.length);
      }
    } finally {
      await content.close();
    }
    await this.complete(lease, previous);
    if (modified !== undefined) {
      await nameNode.call(SET_TIMES, { path, modified: Math.max(0, Math.floor(modified)), accessed: UNCHANGED });
    }
    if (replicas < replication) this.warnOfFewer(replicas);
    return size;
  }

  /** Where only DataNodes that have failed are left, a first attempt takes them, and a later one ends as the last did. */
  private async addBlock(lease: Lease, previous: Buffer | undefined, after: Attempt['after']): Promise<LocatedBlock> {
    const excluded = this.dataNodes.failedInWrites();
    const { block } = await this.nameNode.call(ADD_BLOCK, { ...lease, previous, excluded }).catch((error: unknown) => {
      if (excluded.length === 0 || !hasCode(error, 'failed')) throw error;
      if (after) throw after;
      return this.nameNode.call(ADD_BLOCK, { ...lease, previous, excluded: [] });
    });
    return block;
  }

  private warnOfFewer(replicas: number): void {
    if (replicas >= this.fewestReplicas) return;
    this.fewestReplicas = replicas;
    const cluster = this.nameNode.fileSystem.uri('');
    this.options.onCaveat?.({
      message: `Files on ${cluster} were written with only ${replicas} of ${this.settings.replication} replicas.`,
      hint: 'HDFS adds the others once it has the DataNodes. Keep the source until hdfs fsck finds no under-replicated block.',
    });
  }

  /** The NameNode closes a file only once DataNodes have reported each block, with the length that we give. */
  private async complete(lease: Lease, previous: Buffer | undefined): Promise<void> {
    const deadline = performance.now() + this.settings.timeout;
    for (let pause = 2; !(await this.nameNode.call(COMPLETE, { ...lease, previous })).done; pause *= 2) {
      if (performance.now() > deadline) {
        throw dataNodeFailure(`No DataNode reported the last block of ${this.nameNode.fileSystem.uri(lease.path)}`);
      }
      await sleep(Math.min(pause, LONGEST_PAUSE));
    }
  }

  private countLeases(change: number): void {
    this.leases += change;
    if (this.leases > 0) {
      // A lease that is lost shows in the write's next call.
      const renew = (): void => void this.nameNode.call(RENEW_LEASE, this.nameNode).catch(() => undefined);
      this.renewal ??= setInterval(renew, LEASE_RENEWAL).unref();
    } else {
      clearInterval(this.renewal);
      this.renewal = undefined;
    }
  }
}

function settle(cause: unknown): never {
  throw new Settled(undefined, { cause });
}

async function* settling(chunks: OpenFile['chunks']): AsyncGenerator<Buffer> {
  try {
    yield* chunks;
  } catch (error) {
    settle(error);
  }
}
