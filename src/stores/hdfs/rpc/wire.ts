import { connect, type LookupFunction, type Socket } from 'node:net';
import { CkptError } from '../../../support/errors.ts';
import { MIB } from '../../../support/units.ts';
import { interrupted, storeClosed, throwIfInterrupted } from '../../failures.ts';
import { lookupWith } from '../../http/agents.ts';
import { networkError, silence, socketError } from '../../http/network-errors.ts';
import { largeReads } from './large-reads.ts';
import { DEFAULT_REQUEST_TIMEOUT } from '../../retry.ts';
import type { StoreOptions } from '../../store.ts';

export interface Address {
  host: string;
  port: number;
}

const CONNECT_TIMEOUT = 3000;
const LARGEST_MESSAGE = 64 * MIB;
const READ_AHEAD = MIB / 2;

/** The connections of one store. They end when it is closed or interrupted. */
export class Network {
  /** How long a server may stay silent while someone waits. */
  readonly timeout: number;
  readonly lookup: LookupFunction;
  readonly open = new Set<Wire>();
  private isClosed = false;
  private readonly onAbort = (): void => this.endAll();

  constructor(readonly options: StoreOptions) {
    this.timeout = options.requestTimeout ?? DEFAULT_REQUEST_TIMEOUT;
    this.lookup = lookupWith(options.resolve);
    options.signal?.addEventListener('abort', this.onAbort);
  }

  connect(address: Address): Wire {
    throwIfInterrupted(this.options.signal);
    if (this.isClosed) throw storeClosed();
    return new Wire(address, this);
  }

  close(): void {
    this.isClosed = true;
    this.options.signal?.removeEventListener('abort', this.onAbort);
    this.endAll();
  }

  private endAll(): void {
    for (const wire of this.open) wire.close(interrupted());
  }
}

/** A TCP connection that never hangs. One caller may read from it while another sends. */
export class Wire {
  readonly name: string;
  private readonly socket: Socket;
  private readonly received: Buffer[] = [];
  private buffered = 0;
  private failure: CkptError | undefined;
  private readonly waiting: (() => void)[] = [];
  private timer: NodeJS.Timeout;
  private allowedSilence: number;

  constructor(
    { host, port }: Address,
    private readonly network: Network,
  ) {
    this.name = `${host.includes(':') ? `[${host}]` : host}:${port}`;
    this.allowedSilence = network.timeout;
    const fail = (cause: unknown): void =>
      this.close(networkError(new URL(`hdfs://${this.name}`), undefined, cause, true));
    const onread = largeReads((bytes) => this.receive(bytes));
    this.timer = setTimeout(() => fail(socketError('ETIMEDOUT')), CONNECT_TIMEOUT);
    this.socket = connect({ host, port, noDelay: true, lookup: network.lookup, onread })
      .on('connect', () => this.watchSilence())
      .on('drain', () => this.wake())
      .on('end', () => fail(socketError('ECONNRESET')))
      .on('error', fail);
    network.open.add(this);
  }

  get isOpen(): boolean {
    return !this.failure;
  }

  get timeout(): number {
    return this.allowedSilence;
  }

  /** How long the server may stay silent while someone waits. */
  set timeout(milliseconds: number) {
    this.allowedSilence = milliseconds;
    if (this.isOpen && !this.socket.connecting) this.watchSilence();
  }

  /** All that is sent in one turn of the event loop goes out together. */
  send(buffers: readonly Buffer[]): void {
    if (this.failure) return;
    if (this.socket.writableCorked === 0) {
      this.socket.cork();
      setImmediate(() => this.socket.uncork());
    }
    for (const buffer of buffers) this.socket.write(buffer);
  }

  /** Waits until there is room to send more. */
  async drained(): Promise<void> {
    while (this.failure || this.socket.writableNeedDrain) await this.nextEvent();
  }

  async read(size: number): Promise<Buffer> {
    if (!(size >= 0 && size <= LARGEST_MESSAGE)) throw this.garbled();
    while (this.buffered < size) await this.nextEvent();
    return this.take(size);
  }

  /** A message that has its length in front, as a varint. */
  async readDelimited(): Promise<Buffer> {
    let size = 0;
    for (let scale = 1; scale <= LARGEST_MESSAGE; scale *= 128) {
      const byte = (await this.read(1)).readUInt8();
      size += (byte & 127) * scale;
      if (byte < 128) return this.read(size);
    }
    throw this.garbled();
  }

  garbled(): CkptError {
    const hint = 'Check the address and the network, or add --hdfs-via webhdfs.';
    return new CkptError('unavailable', `${this.name} sent what HDFS would not send`, { hint, transient: true });
  }

  /** Whoever waits on it gets `reason`. */
  close(reason?: CkptError): void {
    this.failure ??= reason ?? CLOSED;
    clearTimeout(this.timer);
    this.socket.destroy();
    this.network.open.delete(this);
    this.wake();
  }

  private watchSilence(): void {
    const { name, timeout } = this;
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.waiting.length > 0 && this.close(silence(name, timeout)), timeout).unref();
  }

  private wake(): void {
    for (const resolve of this.waiting.splice(0)) resolve();
  }

  /** Says whether to go on reading. */
  private receive(bytes: Buffer): boolean {
    this.received.push(bytes);
    this.buffered += bytes.length;
    this.wake();
    return this.buffered < READ_AHEAD;
  }

  private take(size: number): Buffer {
    const pieces: Buffer[] = [];
    for (let left = size, first = this.received[0]; left > 0 && first; first = this.received[0]) {
      pieces.push(first.subarray(0, left));
      if (first.length > left) this.received[0] = first.subarray(left);
      else this.received.shift();
      left -= first.length;
    }
    this.buffered -= size;
    return pieces.length === 1 && pieces[0] ? pieces[0] : Buffer.concat(pieces, size);
  }

  private async nextEvent(): Promise<void> {
    if (this.failure) throw this.failure;
    if (!this.socket.connecting) {
      this.socket.resume();
      this.timer.refresh();
    }
    await new Promise<void>((resolve) => this.waiting.push(resolve));
  }
}

const CLOSED = new CkptError('unavailable', 'A connection to HDFS was closed while in use', {
  hint: 'Run the command again.',
  transient: true,
});
