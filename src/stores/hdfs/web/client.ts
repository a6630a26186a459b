import { CkptError, hasCode } from '../../../support/errors.ts';
import { parseJson } from '../../../support/json.ts';
import type { HttpClient, HttpRequest, HttpResponse } from '../../http/client.ts';
import { type Login, WEBHDFS_ROOT } from '../../location.ts';
import { Absence } from '../../outage.ts';
import { retrying } from '../../retry.ts';
import type { OpenFile, StoreDescription, StoreOptions } from '../../store.ts';
import { hadoopUser } from '../user.ts';
import { mayComeBack, notWebHdfs, Refusal, refusalError, refusalOf } from '../refusals.ts';
import { KnownRedirects } from './known-redirects.ts';

export interface Endpoint {
  /** What stands before `/webhdfs/v1`, for each NameNode of one file system. */
  bases: readonly string[];
  /** What stands before a path in messages. */
  uriPrefix: string;
  login: Login;
}

export interface Call {
  method?: 'GET' | 'PUT' | 'DELETE';
  op: string;
  path: string;
  parameters?: Record<string, string | number | undefined>;
  /** Sent to where the NameNode redirects. */
  content?: () => Promise<OpenFile['chunks']>;
  /** The file is too small for the choice of DataNode to matter. */
  small?: boolean;
  timeout?: number;
}

const MOST_DATANODES_TRIED = 3;
const MOST_ASKS = 20;
const MOST_REDIRECTS = 4;

/** WebHDFS requests: login, failover between NameNodes, and redirects to DataNodes. */
export class WebHdfsClient {
  readonly options: StoreOptions;
  private readonly http: HttpClient;
  private readonly endpoint: Endpoint;
  private readonly identity: string;
  private readonly redirects = new KnownRedirects();
  private readonly absence: Absence;
  private active = 0;

  constructor(http: HttpClient, endpoint: Endpoint, options: StoreOptions) {
    this.http = http;
    this.endpoint = endpoint;
    this.options = options;
    this.absence = new Absence(`an active NameNode of ${endpoint.uriPrefix}`);
    this.identity = identityOf(endpoint.login, options);
  }

  uri(path: string): string {
    return this.endpoint.uriPrefix + path;
  }

  describe(): StoreDescription {
    const { bases, login } = this.endpoint;
    return {
      route: `WebHDFS at ${bases[this.active] ?? ''}`,
      identity:
        login.delegationToken === undefined
          ? `the user ${login.user ?? hadoopUser(this.options)}`
          : 'a delegation token',
    };
  }

  /** The JSON answer to a call that is safe to repeat. */
  ask<Answer extends object>(call: Call, key: keyof Answer): Promise<Answer> {
    return retrying(this.options, () => this.askOnce(call, key));
  }

  async askOnce<Answer extends object>(call: Call, key: keyof Answer): Promise<Answer> {
    const answer = parseJson((await (await this.send(call)).bytes()).toString());
    if (typeof answer === 'object' && answer !== null && key in answer) return answer as Answer;
    throw notWebHdfs(this.activeHost(), this.uri(call.path), `its answer to ${call.op} has no ${String(key)}`);
  }

  /** One attempt. It gives a successful response, or throws. */
  async send(call: Call): Promise<HttpResponse> {
    const known = call.small ? this.redirects.recall(kindOf(call), call.path) : undefined;
    if (!known) return this.sendByNameNode(call);
    try {
      return await this.follow(known, undefined, call, call.content && (() => watched(call.content)));
    } catch (error) {
      this.redirects.forget();
      // An upload may have left something behind, so its caller repeats it.
      if (call.content) throw error;
      return this.sendByNameNode(call);
    }
  }

  close(): Promise<void> {
    return this.http.close();
  }

  private async sendByNameNode(call: Call): Promise<HttpResponse> {
    const dead: URL[] = [];
    let dataNodeFailure: CkptError | undefined;
    for (let asks = 1; ; asks++) {
      const parameters = {
        ...call.parameters,
        excludedatanodes: dead.map(({ hostname }) => hostname).join() || undefined,
      };
      const { response, url } = await this.atNameNode({ ...call, parameters }).catch((error: unknown) => {
        throw dataNodeFailure ?? error;
      });
      if (response.status < 300) {
        if (!call.content) return response;
        response.discard();
        throw notWebHdfs(url.host, this.uri(call.path), 'it did not ask for the content');
      }
      const target = await this.redirectOf(response, url, call);
      // The NameNode excludes only what it knows by that very spelling, so it may take luck to get another.
      if (dataNodeFailure && dead.some(({ origin }) => origin === target.origin)) {
        if (asks >= MOST_ASKS) throw dataNodeFailure;
        continue;
      }
      let contentFailed = false;
      const content = call.content && (() => watched(call.content, () => (contentFailed = true)));
      try {
        const answer = await this.follow(target, url, call, content);
        if (call.small) this.redirects.learn(kindOf(call), call.path, target);
        return answer;
      } catch (error) {
        // A NameNode goes on sending clients to a dead DataNode for ten minutes.
        const isDead = hasCode(error, 'unreachable') && !(contentFailed as boolean) && target.origin !== url.origin;
        if (!isDead) throw error;
        dataNodeFailure = new CkptError('unreachable', `${error.message} (it is a DataNode)`, error);
        if (dead.push(target) === MOST_DATANODES_TRIED) throw dataNodeFailure;
      }
    }
  }

  private activeHost(): string {
    return new URL(this.endpoint.bases[this.active] ?? '').host;
  }

  /** Asks each NameNode in turn, beginning with the one that answered last. */
  private async atNameNode(call: Call): Promise<{ response: HttpResponse; url: URL }> {
    const { bases } = this.endpoint;
    const first = this.active;
    const failures: CkptError[] = [];
    for (let step = 0; ; step++) {
      const index = (first + step) % bases.length;
      const url = new URL(`${bases[index] ?? ''}${WEBHDFS_ROOT}${this.pathAndQuery(call)}`);
      try {
        const response = await this.request(call, { url, headers: this.headers(true) });
        this.absence.end();
        if (step > 0 && index !== this.active) {
          this.options.onLog?.(`The active NameNode is ${url.host}`);
          this.active = index;
        }
        return { response, url };
      } catch (error) {
        if (!hasCode(error, 'unreachable', 'unavailable', 'timeout')) {
          this.absence.end();
          throw error;
        }
        // A change whose answer was lost may have been made: whether to repeat it is for the caller to say.
        if (call.op === 'RENAME' && error.code !== 'unreachable' && !refusalOf(error)) {
          this.active = (index + 1) % bases.length;
          throw error;
        }
        if (failures.push(error) < bases.length) continue;
        const failure = failures.find(({ transient }) => transient) ?? error;
        throw mayComeBack(failure, bases.length) ? this.absence.outage(failure) : failure;
      }
    }
  }

  private async follow(
    target: URL,
    nameNode: URL | undefined,
    call: Call,
    content?: () => OpenFile['chunks'],
  ): Promise<HttpResponse> {
    for (let url = target, redirects = 1; redirects <= MOST_REDIRECTS; redirects++) {
      const headers = this.headers(url.origin === nameNode?.origin);
      if (content) headers['content-type'] = 'application/octet-stream';
      const response = await this.request(call, { url, headers, body: content?.() });
      if (response.status < 300) return response;
      url = await this.redirectOf(response, url, call);
    }
    throw notWebHdfs(target.host, this.uri(call.path), 'it redirects without end');
  }

  private async redirectOf(response: HttpResponse, from: URL, call: Call): Promise<URL> {
    await response.bytes();
    const { location = '' } = response.headers;
    const target = location !== '' && URL.canParse(location, from.href) ? new URL(location, from) : undefined;
    // A login page must never pass for a file's content.
    if (!target || !/^https?:$/.test(target.protocol) || !target.pathname.includes('/webhdfs/')) {
      throw notWebHdfs(from.host, this.uri(call.path), 'it redirects to another service');
    }
    // Hadoop 2.7 leaves a percent sign as it is, and so sends for `a b` whoever asks for `a%20b`.
    if (target.pathname.startsWith(`${WEBHDFS_ROOT}/`) && target.searchParams.has('namenoderpcaddress')) {
      target.pathname = WEBHDFS_ROOT + encodePath(call.path);
    }
    return target;
  }

  private async request({ method, path, timeout }: Call, request: HttpRequest): Promise<HttpResponse> {
    const subject = this.uri(path);
    const response = await this.http.send({ ...request, method, subject, timeout });
    if (response.status < 400) return response;
    throw refusalError(await Refusal.in(response), request.url.host, subject, path);
  }

  private pathAndQuery({ op, path, parameters = {} }: Call): string {
    let text = `${encodePath(path)}?op=${op}${this.identity}`;
    for (const [name, value] of Object.entries(parameters)) {
      if (value !== undefined) text += `&${name}=${encodeURIComponent(value)}`;
    }
    return text;
  }

  private headers(withPassword: boolean): Record<string, string> {
    const { user = '', password } = this.endpoint.login;
    const headers: Record<string, string> = { 'x-xsrf-header': 'ckpt' };
    if (withPassword && password !== undefined) {
      headers.authorization = `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}`;
    }
    return headers;
  }
}

function encodePath(path: string): string {
  return path.split('/').map(encodeURIComponent).join('/');
}

function kindOf({ op, parameters }: Call): string {
  return op + JSON.stringify(parameters);
}

async function* watched(content: Call['content'], onFailure?: () => void): AsyncGenerator<Buffer> {
  try {
    yield* (await content?.()) ?? [];
  } catch (error) {
    onFailure?.();
    throw error;
  }
}

/** A token or a gateway's login says who the user is, and servers refuse a second opinion. */
function identityOf(login: Login, options: StoreOptions): string {
  if (login.delegationToken !== undefined) return `&delegation=${encodeURIComponent(login.delegationToken)}`;
  if (login.password !== undefined) return '';
  return `&user.name=${encodeURIComponent(login.user ?? hadoopUser(options))}`;
}
