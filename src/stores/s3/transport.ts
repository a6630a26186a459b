import { Readable } from 'node:stream';
import type { HttpClient } from '../http/client.ts';

interface SdkRequest {
  method: string;
  protocol: string;
  hostname: string;
  port?: number;
  path: string;
  query?: Record<string, string | string[] | null>;
  headers: Record<string, string>;
  body?: string | Uint8Array;
}

interface SdkResponse {
  statusCode: number;
  headers: Record<string, string>;
  body: Readable;
}

/** Carries the SDK's requests over our own client, so that time-outs, `resolve` and `caFile` hold for S3 too. */
export class Transport {
  private readonly http: HttpClient;

  constructor(http: HttpClient) {
    this.http = http;
  }

  async handle(request: SdkRequest, options: { abortSignal?: AbortSignal } = {}): Promise<{ response: SdkResponse }> {
    const { method, headers, body } = request;
    const response = await this.http.send({
      url: urlOf(request),
      method,
      headers,
      body:
        body === undefined
          ? []
          : [typeof body === 'string' ? Buffer.from(body) : Buffer.from(body.buffer, body.byteOffset, body.length)],
      signal: options.abortSignal,
    });
    const isObject = method === 'GET' && response.status < 300 && request.query?.['x-id'] === 'GetObject';
    const stream = isObject
      ? Readable.from(response.chunks(), { highWaterMark: 1 })
      : Readable.from([await response.bytes()], { objectMode: false });
    // The stream reads ahead, and may fail before anyone listens. Its reader still gets the error.
    stream.on('error', () => undefined);
    return {
      response: { statusCode: response.status, headers: response.headers as Record<string, string>, body: stream },
    };
  }
}

function urlOf({ protocol, hostname, port, path, query = {} }: SdkRequest): URL {
  const pairs = Object.entries(query).flatMap(([name, values]) =>
    [values].flat().map((value) => (value === null ? escape(name) : `${escape(name)}=${escape(value)}`)),
  );
  return new URL(
    `${protocol}//${hostname}${port ? `:${port}` : ''}${path}${pairs.length > 0 ? '?' : ''}${pairs.join('&')}`,
  );
}

/** As the signature has it. */
function escape(text: string): string {
  return encodeURIComponent(text).replace(
    /[!'()*]/g,
    (character) => `%${character.charCodeAt(0).toString(16).toUpperCase()}`,
  );
}
