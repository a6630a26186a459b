// What Hadoop's commands print when they fail.
import { CkptError, type ErrorCode } from '../../../support/errors.ts';
import { advise, type Advice } from '../../../support/fix.ts';

const KNOWN: readonly (readonly [RegExp, ErrorCode, string | Advice])[] = [
  [
    /cannot authenticate via|No valid credentials|GSS initiate failed|KerberosAuthException/,
    'denied',
    'The cluster wants Kerberos, and this user has no valid ticket. Run kinit.',
  ],
  [
    /SIMPLE authentication is not enabled/,
    'denied',
    "The cluster wants Kerberos. Point HADOOP_CONF_DIR at the cluster's own configuration, and run kinit.",
  ],
  [/Permission denied|AccessControlException|AccessDenied/, 'denied', 'Name a user who may do this with --user.'],
  [
    /is in safe mode/,
    'safe-mode',
    advise('Wait for the NameNode to start, or run', 'hdfs', 'dfsadmin', '-safemode', 'leave'),
  ],
  [
    /Cannot obtain block length/,
    'unrecovered-lease',
    advise(
      'Its writer died with the file open. Once the job is stopped, run',
      'hdfs',
      'debug',
      'recoverLease',
      '-path',
      'FILE',
    ),
  ],
  [/quota .*is exceeded|No space left/i, 'no-space', 'Free some space, or raise the quota.'],
  [
    /could only be (written|replicated) to/,
    'unavailable',
    advise('Check the DataNodes', 'hdfs', 'dfsadmin', '-report'),
  ],
  [/Could not obtain block/, 'unavailable', advise('Check the DataNodes and the file', 'hdfs', 'fsck', 'FILE')],
  [/Checksum error|Check-?sum mismatch/i, 'checksum-mismatch', advise('Check the file', 'hdfs', 'fsck', 'FILE')],
  [/in state standby/, 'unavailable', 'Name the active NameNode, or the nameservice.'],
  [/TimeoutException|millis timeout/, 'timeout', 'Check the cluster, or raise --request-timeout.'],
  [
    /UnknownHostException|Connection refused|No route to host|NoRouteToHost/,
    'unreachable',
    'Check the host and the port, and that this node can reach them.',
  ],
  [/No FileSystem for scheme/, 'unsupported', 'Spell the location as the cluster does, such as s3a:// for s3://.'],
  [/': File exists|[Ii]s not a directory|Path is not a directory/, 'occupied', 'Choose another destination.'],
  [/No such file or directory|does(n't| not) exist/, 'not-found', 'Check the path.'],
];

const MISSING = [
  /^`(.*)': No such file or directory$/s,
  /^File does not exist: (.*)$/s,
  /^File (.*) does not exist\.?$/s,
  // A file stands above it; this names that file.
  /^(.*) \(is not a directory\)$/s,
  // Hadoop cuts a message at a line break, also at one in a name.
  /^`([^']*)$/s,
];

/** The lines in which a subcommand of `hdfs dfs`, such as `-cat`, says what went wrong. */
export function complaintsOf(subcommand: string, stderr: string): string[] {
  const prefix = new RegExp(`^-?${subcommand.slice(1)}: `);
  return stderr
    .split('\n')
    .filter((line) => prefix.test(line))
    .map((line) => line.replace(prefix, ''));
}

/** The path or pattern of which a complaint says that it does not exist. */
export function missingPathOf(complaint: string): string | undefined {
  return MISSING.map((pattern) => pattern.exec(complaint)?.[1]).find((path) => path !== undefined);
}

/** `action` completes "Cannot …". Without a complaint, the cause is the exception or the last line on stderr. */
export function failureOf(action: string, complaints: readonly string[], stderr: string): CkptError {
  const lines = stderr.split('\n').filter((line) => /^\S/.test(line));
  const thrown = lines.findLast((line) => /^(Caused by: |Exception in .*)?[\w.$]+(Exception|Error)\b/.test(line));
  const complaint = complaints.find((line) => line !== 'Fatal internal error');
  const reason = complaint ?? thrown ?? lines.at(-1) ?? 'the command ended without saying why';
  const [, code = 'failed', next = 'Check that hdfs dfs -ls works on this node.'] =
    KNOWN.find(([pattern]) => pattern.test(reason)) ?? [];
  return new CkptError(code, `Cannot ${action}: ${reason}`, typeof next === 'string' ? { hint: next } : next);
}
