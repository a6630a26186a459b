import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';

import { Readable } from 'node:stream';
import { setImmediate as pollNetwork } from 'node:timers/promises';
import { HttpRequest as Outgoing } from '@smithy/core/protocols';
import { NodeHttpHandler } from '@smithy/node-http-handler';
import { cached } from '../../support/cached.ts';
import { MIB } from '../../support/units.ts';
import { collect } from '../content.ts';
import { storeClosed, throwIfInterrupted } from '../failures.ts';
import { DEFAULT_REQUEST_TIMEOUT } from '../retry.ts';
import type { OpenFile, StoreOptions } from '../store.ts';
import { createAgent } from './agents.ts';
import { networkError, serverName, silence, socketError } from './network-errors.ts';
import { checkIsCopy } from './plain-socket.ts';
import { Watchdog } from './watchdog.ts';

export interface HttpRequest {
  url: URL;
  method?: string;
  headers?: Record<string, string>;
  /** An error that it throws passes through unchanged. */
  body?: OpenFile['chunks'];
  /** What the request is about, for messages. They never show the URL's path or query. */
  subject?: string;
  /** Instead of the client's own. */
  timeout?: number;
  signal?: AbortSignal;
}

/** Call one of `chunks`, `bytes` and `discard` to release the connection. */
export interface HttpResponse {
  status: number;
  headers: IncomingHttpHeaders;
  chunks: () => AsyncGenerator<Buffer>;
  bytes: () => Promise<Buffer>;
  discard: () => void;
}

const CONNECT_TIMEOUT = 5000;
const LARGEST_ANSWER = 128 * MIB;
/** Large buffers go out in slices, so that a slow link is not taken for a silent one. */
const SLICE = MIB / 2;

/** Single requests that never hang, on pooled connections. It neither retries nor follows redirects. */
export class HttpClient {
  private readonly handlers = new Map<string, Promise<NodeHttpHandler>>();
  private readonly answered = new Set<string>();
  private isClosed = false;

  /** `proxyFor` gives the URL of the proxy through which a server is reached, if there is one. */
  constructor(
    private readonly options: StoreOptions,
    private readonly proxyFor: (url: URL) => string | undefined = () => undefined,
  ) {}

  async send(request: HttpRequest): Promise<HttpResponse> {
    const { url, method = 'GET', headers = {}, subject, signal = this.options.signal } = request;
    const { timeout = this.options.requestTimeout ?? DEFAULT_REQUEST_TIMEOUT } = request;
    const handler = await cached(this.handlers, url.origin, () => this.connect(url));
    throwIfInterrupted(signal);
    if (this.isClosed) throw storeClosed();
    const watchdog = new Watchdog(timeout, () => silence(serverName(url, subject), timeout), signal);
    const whole = asOneSlice(request.body);
    const upload = whole ? undefined : request.body && Readable.from(slices(request.body, watchdog));
    const fail = (error: unknown): never => {
      const proxy = this.proxyFor(url);
      const [server, about] = proxy === undefined ? [url, subject] : [new URL(proxy), `${url.host}, as its proxy`];
      watchdog.abort(networkError(server, about, error, this.answered.has(url.origin)));
      throw watchdog.signal.reason;
    };

    const { protocol, hostname, port, pathname, search } = url;
    const target = { protocol, hostname, port: Number(port) || undefined, path: pathname + search };
    const { response } = await handler
      .handle(new Outgoing({ ...target, method, headers, body: whole ?? upload }), { abortSignal: watchdog.signal })
      .catch(fail)
      .finally(() => upload?.destroy());
    this.answered.add(url.origin);
    const incoming = (response.body as IncomingMessage).once('close', () => watchdog.end());
    const wasSentWhole = upload?.readableEnded ?? true;
    if (!wasSentWhole && response.statusCode < 300) fail(socketError('ECONNRESET'));
    watchdog.rest();

    async function* chunks(): AsyncGenerator<Buffer> {
      try {
        watchdog.wait();
        for await (const chunk of incoming as AsyncIterable<Buffer>) {
          watchdog.rest();
          checkIsCopy(chunk);
          yield chunk;
          watchdog.wait();
        }
        // An answer that ends with its connection has no other sign of being cut short.
        watchdog.signal.throwIfAborted();
      } catch (error) {
        fail(error);
      } finally {
        if (!wasSentWhole) watchdog.abort();
      }
    }
    return {
      status: response.statusCode,
      headers: incoming.headers,
      chunks,
      bytes: () => collect({ chunks: chunks() }, `The answer of ${url.host}`, LARGEST_ANSWER),
      discard: () => (wasSentWhole && incoming.complete ? void incoming.resume() : watchdog.abort()),
    };
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await Promise.allSettled([...this.handlers.values()].map(async (handler) => (await handler).destroy()));
  }

  private async connect(url: URL): Promise<NodeHttpHandler> {
    const agent = await createAgent(url.protocol, this.options, this.proxyFor(url));
    return new NodeHttpHandler({ httpAgent: agent, httpsAgent: agent, connectionTimeout: CONNECT_TIMEOUT });
  }
}

/** A stream would cost a small request a tenth more. */
function asOneSlice(body: HttpRequest['body']): Buffer | undefined {
  const [only, another] = Array.isArray(body) ? (body as Buffer[]) : [];
  return only && !another && only.length <= SLICE ? only : undefined;
}

async function* slices(body: OpenFile['chunks'], watchdog: Watchdog): AsyncGenerator<Buffer> {
  let isFirst = true;
  try {
    watchdog.rest();
    for await (const chunk of body) {
      for (let offset = 0; offset < chunk.length; offset += SLICE, isFirst = false) {
        // A DataNode refuses and hangs up at once. A write that came before reading that would lose the reason.
        if (!isFirst) await pollNetwork();
        watchdog.wait();
        yield chunk.subarray(offset, offset + SLICE);
        watchdog.rest();
      }
    }
    watchdog.wait();
  } catch (error) {
    // Before the stream ends, or the server would take the part for the whole.
    watchdog.abort(error);
  }
}
