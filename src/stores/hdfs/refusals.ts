import { CkptError, type ErrorCode } from '../../support/errors.ts';
import { advise, type Advice } from '../../support/fix.ts';
import { parseJson } from '../../support/json.ts';
import { belowAFile, notAFile, notFound, occupied } from '../failures.ts';
import type { HttpResponse } from '../http/client.ts';
import { Outage } from '../outage.ts';

interface Said {
  /** The Java exception's simple name. Undefined where the answer is not HDFS's. */
  exception: string | undefined;
  message: string;
  /** Where it came over HTTP. */
  response?: HttpResponse;
}

/** What a server said to a request that it did not carry out. It is the `cause` of our error. */
export class Refusal {
  readonly status: number;
  readonly exception: string | undefined;
  readonly message: string;
  readonly wantsKerberos: boolean;

  constructor({ exception, message, response }: Said) {
    this.status = response?.status ?? 0;
    this.exception = exception;
    this.message = message
      .trim()
      .replace(/\n\s+at .*/s, '')
      .replace(/\s+/g, ' ');
    const challenge = response?.status === 401 ? (response.headers['www-authenticate'] ?? '') : '';
    this.wantsKerberos =
      /negotiate/i.test(challenge) ||
      this.says(/Security enabled but user not authenticated|SIMPLE authentication is not enabled/);
  }

  static async in(response: HttpResponse): Promise<Refusal> {
    const body = parseJson((await response.bytes()).toString());
    const { exception, message } =
      (body as { RemoteException?: Record<string, unknown> } | undefined)?.RemoteException ?? {};
    return new Refusal({
      exception: typeof exception === 'string' ? exception : undefined,
      message: typeof message === 'string' ? message : '',
      response,
    });
  }

  /** DataNodes and HttpFS often wrap the exception that matters in another. */
  says(pattern: RegExp): boolean {
    return pattern.test(`${this.exception ?? ''}: ${this.message}`);
  }

  get standby(): boolean {
    return this.says(/^(StandbyException|ObserverRetryOnActiveException)|is not supported in state standby/);
  }

  get starting(): boolean {
    return this.says(/in startup mode|still not started/);
  }
}

export function refusalOf(error: unknown): Refusal | undefined {
  return error instanceof CkptError && error.cause instanceof Refusal ? error.cause : undefined;
}

/** Whether the cluster may mend this failure of a NameNode. A standby that was named alone will stay one. */
export function mayComeBack(error: CkptError, nameNodes: number): boolean {
  return error.transient && (nameNodes > 1 || (refusalOf(error)?.starting ?? true));
}

export function unrecoveredLease(uri: string, path: string, cause?: Refusal): CkptError {
  const message = `${uri} was left open by a writer that died, and HDFS cannot tell its length`;
  return new CkptError('unrecovered-lease', message, {
    ...advise(
      'Once you are sure that the job has stopped, run',
      'hdfs',
      'debug',
      'recoverLease',
      '-path',
      path,
      '-retries',
      '5',
    ),
    cause,
  });
}

export function notWebHdfs(host: string, uri: string, detail: string, cause?: Refusal): CkptError {
  return new CkptError('unsupported', `${host} does not answer as WebHDFS for ${uri} (${detail})`, {
    hint: 'Check the port (9870, 50070, or 14000 for HttpFS) and that dfs.webhdfs.enabled is true.',
    cause,
  });
}

/** Hadoop gives every IOException one status, so the exception decides. */
export function refusalError(refusal: Refusal, host: string, uri: string, path: string): CkptError {
  const { status, exception, message } = refusal;
  const error = (code: ErrorCode, text: string, next: string | Advice, transient = false): CkptError =>
    new CkptError(code, text, { ...(typeof next === 'string' ? { hint: next } : next), transient, cause: refusal });

  if (refusal.wantsKerberos) {
    return error(
      'denied',
      `${host} wants Kerberos for ${uri}`,
      'Run kinit and use an hdfs:// location on a node that has the hdfs command, or give a delegation token.',
    );
  }
  if (exception === undefined) {
    if (status === 401 || status === 403) {
      return error(
        'denied',
        `${host} refused the login for ${uri} (HTTP ${status})`,
        'Check the user, and the password or delegation token.',
      );
    }
    if (status < 500 && status !== 408 && status !== 429) return notWebHdfs(host, uri, `HTTP ${status}`, refusal);
    return error(
      'unavailable',
      `${host} answered HTTP ${status} for ${uri}`,
      'Check the server and any proxy before it.',
      true,
    );
  }

  if (exception === 'FileNotFoundException') return refusal.says(/Path is not a file/) ? notAFile(uri) : notFound(uri);
  // Hadoop 2.7 takes a file above the path for a folder that may not be entered.
  if (refusal.says(/^ParentNotDirectoryException|is not a directory|access=EXECUTE, inode=".*":[^:]*:[^:]*:-/))
    return belowAFile(uri);
  if (/^(FileAlreadyExists|AlreadyBeingCreated)Exception$/.test(exception)) return occupied(uri);
  if (refusal.standby) {
    return error(
      'unavailable',
      `${host} is a standby NameNode and cannot serve ${uri}`,
      advise(
        'Name the active NameNode, or the nameservice with HADOOP_CONF_DIR set. To see which is active',
        'hdfs',
        'haadmin',
        '-getAllServiceState',
      ),
      true,
    );
  }
  if (refusal.says(/^SafeModeException|Name node is in safe mode/)) {
    const safeMode = error(
      'safe-mode',
      `The NameNode is in safe mode and cannot serve ${uri}`,
      advise(
        'Wait for its DataNodes to report. If they all have, or safe mode was entered by hand, run',
        'hdfs',
        'dfsadmin',
        '-safemode',
        'leave',
      ),
    );
    const endsByItself = message.includes('turned off automatically');
    return endsByItself ? new Outage(safeMode, 'the NameNode to leave safe mode') : safeMode;
  }
  if (refusal.says(/^CannotObtainBlockLength|Cannot obtain block length/)) return unrecoveredLease(uri, path, refusal);
  if (refusal.says(/^\w*Quota\w*Exception|quota.* is exceeded/i)) {
    return error('no-space', `No room for ${uri}: ${message}`, 'Free some space, or have the quota raised.');
  }
  if (refusal.says(/^InvalidToken|Failed to obtain user group information.*token/i)) {
    return error(
      'denied',
      `${host} does not accept the delegation token for ${uri}`,
      'It may have expired, or be for another cluster. Fetch a new one.',
    );
  }
  if (/^(AccessControl|Security|Authorization|Authentication)Exception$/.test(exception)) {
    return error(
      'denied',
      `No access to ${uri}: ${message}`,
      'Name a user who has it with --user, or change the permissions.',
    );
  }
  // A fault of one DataNode, or of the way to it, or a NameNode that is still starting.
  const passing =
    refusal.starting ||
    refusal.says(
      /^(Retriable|Connect|Socket\w*|EOF|NotReplicatedYet|RecoveryInProgress|ClosedChannel|LeaseExpired)Exception|Connection reset|Broken pipe|All datanodes .* are bad|Unable to close file|Fail to get block|[Ff]ailed on (local|connection) exception/,
    );
  return error(
    passing ? 'unavailable' : 'failed',
    `HDFS failed on ${uri}: ${exception}: ${message.slice(0, 400)}`,
    advise("Check the cluster's health with", 'hdfs', 'dfsadmin', '-report'),
    passing,
  );
}
