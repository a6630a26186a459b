import { type Method, NAMENODE_PROTOCOL } from '../../../formats/hdfs/rpc-messages.ts';
import { type CkptError, hasCode } from '../../../support/errors.ts';
import { Absence } from '../../outage.ts';
import { retrying } from '../../retry.ts';
import { mayComeBack, Refusal, refusalError, refusalOf } from '../refusals.ts';
import { type Caller, type CallId, RpcConnection } from './rpc-connection.ts';
import type { Address, Network } from './wire.ts';

const PROBE_TIMEOUT = 5000;

export interface FileSystem extends Caller {
  /** Each NameNode's RPC address. */
  addresses: readonly Address[];
  uri: (path: string) => string;
}

/** Calls to whichever of a file system's NameNodes is active. */
export class NameNode {
  /** Who holds the leases of the files being written. */
  readonly holder: string;
  private readonly absence: Absence;
  private calls = 0;
  private active = 0;
  private connection: RpcConnection | undefined;

  constructor(
    private readonly network: Network,
    readonly fileSystem: FileSystem,
  ) {
    this.absence = new Absence(`an active NameNode of ${fileSystem.uri('')}`);
    this.holder = `ckpt_${fileSystem.client.toString('hex', 0, 8)}`;
  }

  /** The one that is taken for the active one. */
  get server(): string {
    return this.connected().wire.name;
  }

  call<Request extends object, Answer>(method: Method<Request, Answer>, request: Request): Promise<Answer> {
    const id = this.nextId();
    let retry = 0;
    return retrying(this.network.options, () => this.callOnce({ ...id, retry: retry++ }, method, request));
  }

  /** Asks each NameNode once, and briefly. Of their failures it throws one that came with an answer, if there is one. */
  async probe<Request extends object, Answer>(method: Method<Request, Answer>, request: Request): Promise<Answer> {
    let answered: CkptError | undefined;
    for (let left = this.fileSystem.addresses.length - 1; ; left--) {
      const { wire } = this.connected();
      const timer = setTimeout(() => wire.close(wire.garbled()), PROBE_TIMEOUT);
      try {
        return await this.callOnce(this.nextId(), method, request);
      } catch (error) {
        if (!isElsewhere(error)) throw error;
        if (refusalOf(error)) answered = error;
        if (left === 0) throw answered ?? error;
      } finally {
        clearTimeout(timer);
      }
    }
  }

  private nextId(): CallId {
    this.calls = (this.calls + 1) % 2 ** 31;
    return { client: this.fileSystem.client, id: this.calls, retry: 0 };
  }

  private async callOnce<Request extends object, Answer>(
    id: CallId,
    method: Method<Request, Answer>,
    request: Request,
  ): Promise<Answer> {
    const connection = this.connected();
    try {
      const answer = await connection.call(id, method, request);
      if (!(answer instanceof Refusal)) {
        this.absence.end();
        return answer;
      }
      const path = 'path' in request ? String(request.path) : '/';
      throw refusalError(answer, connection.wire.name, this.fileSystem.uri(path), path);
    } catch (error) {
      if (!isElsewhere(error)) {
        if (refusalOf(error)) this.absence.end();
        throw error;
      }
      if (connection === this.connection) {
        connection.wire.close();
        this.connection = undefined;
        this.active = (this.active + 1) % this.fileSystem.addresses.length;
      }
      throw mayComeBack(error, this.fileSystem.addresses.length) ? this.absence.outage(error) : error;
    }
  }

  /** A NameNode hangs up on an idle client. */
  private connected(): RpcConnection {
    if (this.connection?.wire.isOpen) return this.connection;
    const address = this.fileSystem.addresses[this.active];
    if (!address) throw new RangeError('A file system needs a NameNode');
    return (this.connection = new RpcConnection(this.network.connect(address), NAMENODE_PROTOCOL, this.fileSystem));
  }
}

/** Whether another NameNode may be the active one. */
function isElsewhere(error: unknown): error is CkptError {
  const refusal = refusalOf(error);
  return refusal ? refusal.standby || refusal.starting : hasCode(error, 'unreachable', 'unavailable', 'timeout');
}

/** Whether `call` gave up on the NameNodes. A DataNode's fault is not retried, and so is still transient. */
export function gaveUp(error: unknown): boolean {
  return hasCode(error, 'unreachable', 'unavailable', 'timeout', 'safe-mode') && !error.transient;
}
