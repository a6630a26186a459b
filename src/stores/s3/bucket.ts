import { setMaxListeners } from 'node:events';
import type { S3ClientConfig } from '@aws-sdk/client-s3';
import { CkptError } from '../../support/errors.ts';
import { HttpClient, type HttpResponse } from '../http/client.ts';
import type { Location } from '../location.ts';
import { retrying } from '../retry.ts';
import type { StoreOptions } from '../store.ts';
import { configuredEndpoint } from './endpoint.ts';
import { regionNamedBy, s3Error } from './errors.ts';
import { ObjectClient, type ObjectRequest } from './objects.ts';
import { S3Client } from './sdk.ts';
import { Transport } from './transport.ts';

/** Any region will do for a start: S3 then names the right one. */
const FIRST_GUESS = 'us-east-1';

const ignore = (): void => undefined;

type Send<Result> = (client: S3Client, options: { abortSignal?: AbortSignal }) => Promise<Result>;

interface Connection {
  client: S3Client;
  objects: ObjectClient;
  region: string;
}

/** Requests to one bucket, in whichever region it turns out to be. */
export class Bucket {
  readonly name: string;
  readonly options: StoreOptions;
  private readonly scheme: string;
  private readonly http: HttpClient;
  private connection: Promise<Connection> | undefined;

  constructor({ scheme, authority }: Location, options: StoreOptions) {
    this.scheme = scheme;
    this.name = authority;
    this.options = options;
    const caFile = options.caFile ?? (process.env.AWS_CA_BUNDLE || undefined);
    this.http = new HttpClient({ ...options, caFile, signal: undefined });
    if (options.signal) setMaxListeners(0, options.signal);
  }

  uri(path: string): string {
    return `${this.scheme}://${this.name}${path}`;
  }

  /** The parameters that name the object at a path. */
  object(path: string): { Bucket: string; Key: string } {
    return { Bucket: this.name, Key: path.slice(1) };
  }

  call<Result>(path: string, send: Send<Result>): Promise<Result> {
    return retrying(this.options, () => this.callOnce(path, send));
  }

  callOnce<Result>(path: string, send: Send<Result>): Promise<Result> {
    return this.inRegion(path, ({ client }) => send(client, { abortSignal: this.options.signal }));
  }

  requestOnce(request: ObjectRequest): Promise<HttpResponse> {
    return this.inRegion(request.path, ({ objects }) => objects.send(request, this.options.signal));
  }

  /** For a request whose answer is all in its headers. */
  async headersOnce(request: ObjectRequest): Promise<HttpResponse['headers']> {
    const response = await this.requestOnce(request);
    await response.bytes();
    return response.headers;
  }

  headers(request: ObjectRequest): Promise<HttpResponse['headers']> {
    return retrying(this.options, () => this.headersOnce(request));
  }

  close(): Promise<void> {
    return this.http.close();
  }

  private async inRegion<Result>(
    path: string,
    send: (connection: Connection) => Promise<Result>,
    mayMove = true,
  ): Promise<Result> {
    let region: string | undefined;
    try {
      const connection = await (this.connection ??= this.connect(this.options.region));
      region = connection.region;
      return await send(connection);
    } catch (error) {
      const named = error instanceof CkptError ? undefined : regionNamedBy(error);
      if (!mayMove || named === undefined || named === region) throw s3Error(error, this.name, this.uri(path));
      // The SDK could follow too, but would go to the wrong region first with every request.
      if ((await this.connection)?.region !== named) {
        this.options.onLog?.(`The bucket ${this.name} is in ${named}`);
        this.connection = this.connect(named);
      }
      return this.inRegion(path, send, false);
    }
  }

  private async connect(region: string | undefined): Promise<Connection> {
    const { profile, onLog } = this.options;
    const endpoint = await configuredEndpoint(profile);
    const client = new S3Client({
      region,
      profile,
      endpoint,
      forcePathStyle: endpoint !== undefined,
      // Without one, the SDK warns on the console.
      logger: {
        debug: ignore,
        info: ignore,
        error: ignore,
        warn: (text: unknown) => onLog?.(String(text).replace(/\s+/g, ' ')),
      },
      requestHandler: new Transport(this.http) as S3ClientConfig['requestHandler'],
      // Retries and checksums are ours.
      maxAttempts: 1,
      requestChecksumCalculation: 'WHEN_REQUIRED',
      responseChecksumValidation: 'WHEN_REQUIRED',
    });
    const resolved = region ?? (await client.config.region().catch(() => undefined));
    if (resolved === undefined) return this.connect(FIRST_GUESS);
    const { url } = client.config.endpointProvider({
      Bucket: this.name,
      Region: resolved,
      Endpoint: endpoint,
      ForcePathStyle: endpoint !== undefined,
      UseFIPS: await client.config.useFipsEndpoint(),
      UseDualStack: await client.config.useDualstackEndpoint(),
    });
    return { client, objects: new ObjectClient(client, this.http, url, resolved), region: resolved };
  }
}
