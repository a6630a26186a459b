import {
  DataNode,
  DATANODE_PROTOCOL,
  GET_VISIBLE_LENGTH,
  type LocatedBlock,
} from '../../../formats/hdfs/rpc-messages.ts';
import type { Message } from '../../../formats/protobuf.ts';
import { CkptError } from '../../../support/errors.ts';
import { advise } from '../../../support/fix.ts';
import type { Refusal } from '../refusals.ts';
import { type Caller, RpcConnection } from './rpc-connection.ts';
import type { Address, Network, Wire } from './wire.ts';

export interface DataNodeAddress extends Address {
  rpcPort: number;
}

/** A DataNode waits four seconds for the next request. */
const LONGEST_IDLE = 2000;
const EXCLUDED_FOR = 10 * 60_000;
/** What a DataNode adds to its time-out for each one behind it. */
const TIMEOUT_PER_DATANODE = 5000;

export interface DataNodeSettings {
  byHostName: boolean;
  /** How long the DataNodes wait for each other. */
  timeout: number;
}

/** Connections to DataNodes. One that has served a read can serve another request. */
export class DataNodes {
  private readonly idle = new Map<string, { wire: Wire; since: number }[]>();
  private readonly lastFailures = new Map<string, number>();
  private readonly failedWrites = new Map<string, { dataNode: Buffer; time: number }>();

  constructor(
    private readonly network: Network,
    private readonly caller: Caller,
    private readonly settings: DataNodeSettings,
  ) {}

  /** The nearest first, and then those that have failed, the latest last. */
  ranked(replicas: readonly Buffer[]): DataNodeAddress[] {
    const failedAt = (address: Address): number => this.lastFailures.get(keyOf(address)) ?? 0;
    return replicas.map((replica) => this.addressOf(replica)).sort((a, b) => failedAt(a) - failedAt(b));
  }

  addressOf(dataNode: Buffer): DataNodeAddress {
    const { ip, host, port, rpcPort } = DataNode.decode(dataNode).address;
    const isResolved = Object.hasOwn(this.network.options.resolve ?? {}, host);
    return { host: this.settings.byHostName || isResolved ? host : ip, port, rpcPort };
  }

  async visibleLength(address: DataNodeAddress, block: LocatedBlock): Promise<{ length: number } | Refusal> {
    const wire = this.network.connect({ host: address.host, port: address.rpcPort });
    try {
      const connection = new RpcConnection(wire, DATANODE_PROTOCOL, this.caller);
      return await connection.call({ client: this.caller.client, id: 0, retry: 0 }, GET_VISIBLE_LENGTH, block);
    } finally {
      wire.close();
    }
  }

  /** A pipeline gets more time than its DataNodes give each other, so that they can name the one that is silent. */
  connect(address: Address, pipelineSize = 1): Wire {
    const wire = this.takeIdle(address) ?? this.network.connect(address);
    const theirs = this.settings.timeout + pipelineSize * TIMEOUT_PER_DATANODE;
    if (pipelineSize > 1 && theirs > wire.timeout) wire.timeout = theirs;
    return wire;
  }

  release(address: Address, wire: Wire): void {
    const idle = this.idle.get(keyOf(address)) ?? [];
    idle.push({ wire, since: performance.now() });
    this.idle.set(keyOf(address), idle);
  }

  excludeFromWrites(dataNode: Buffer): void {
    const address = this.addressOf(dataNode);
    this.blame(address);
    this.failedWrites.set(keyOf(address), { dataNode, time: performance.now() });
  }

  /** The NameNode goes on offering a dead DataNode for ten minutes. */
  failedInWrites(): Buffer[] {
    const recent = [...this.failedWrites.values()].filter(({ time }) => performance.now() - time < EXCLUDED_FOR);
    return recent.map(({ dataNode }) => dataNode);
  }

  blame(address: Address): void {
    this.lastFailures.set(keyOf(address), performance.now());
  }

  private takeIdle(address: Address): Wire | undefined {
    const idle = this.idle.get(keyOf(address)) ?? [];
    for (let spare = idle.pop(); spare; spare = idle.pop()) {
      if (spare.wire.isOpen && performance.now() - spare.since < LONGEST_IDLE) return spare.wire;
      spare.wire.close();
    }
    return undefined;
  }
}

/** What other DataNodes call it. */
export function nameOf(dataNode: Buffer): string {
  const { ip, port } = DataNode.decode(dataNode).address;
  return `${ip}:${port}`;
}

function keyOf({ host, port }: Address): string {
  return `${host} ${port}`;
}

export function decodeFrom<Value>(wire: Wire, definition: Message<Value>, bytes: Buffer): Value {
  try {
    return definition.decode(bytes);
  } catch {
    throw wire.garbled();
  }
}

export function dataNodeFailure(message: string, code: 'unavailable' | 'checksum-mismatch' = 'unavailable'): CkptError {
  return new CkptError(code, message, {
    ...advise("Check the cluster's health with", 'hdfs', 'fsck', '/'),
    transient: true,
  });
}

export function notPlainBlocks(uri: string): CkptError {
  return new CkptError('unsupported', `${uri} is encrypted or erasure-coded`);
}
