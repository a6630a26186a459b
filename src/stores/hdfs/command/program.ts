// Starts Hadoop's and Spark's own commands: never through a shell, and always in a locale that can spell every name.
import { execFile, spawn } from 'node:child_process';
import { access, constants } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import type { Readable, Writable } from 'node:stream';
import { promisify } from 'node:util';
import { CkptError, messageOf, systemCodeOf } from '../../../support/errors.ts';
import { throwIfInterrupted } from '../../failures.ts';
import type { StoreOptions } from '../../store.ts';

export interface Exit {
  /** Null after a signal. */
  code: number | null;
  stderr: string;
}

export interface RunningProgram {
  stdin: Writable;
  stdout: Readable;
  stderr: Readable;
  /** Rejects if it could not be started, or was interrupted. */
  exited: Promise<Exit>;
  kill(): void;
}

const STDERR_LIMIT = 32 * 1024 * 1024;

let locale: Promise<string> | undefined;

/** A JVM decodes its arguments and local file names by the locale, and under `C` turns all but ASCII into `?`. */
async function findUtf8Locale(): Promise<string> {
  const { stdout } = await promisify(execFile)('locale', ['-a']).catch(() => ({ stdout: '' }));
  const preferences = [/^C\.utf-?8$/im, /^en_US\.utf-?8$/im, /^.*\.utf-?8$/im];
  return preferences.map((pattern) => pattern.exec(stdout)?.[0]).find(Boolean) ?? 'C.UTF-8';
}

export async function startProgram(
  program: string,
  args: string[],
  options: StoreOptions,
  variables: NodeJS.ProcessEnv = {},
): Promise<RunningProgram> {
  const { signal, user } = options;
  const env = {
    ...process.env,
    LC_ALL: await (locale ??= findUtf8Locale()),
    TZ: 'UTC',
    ...(user !== undefined && { HADOOP_USER_NAME: user }),
    ...variables,
  };
  throwIfInterrupted(signal);
  const child = spawn(program, args, { env });
  let stderr = '';
  child.stderr.setEncoding('utf8').on('data', (text: string) => (stderr = (stderr + text).slice(-STDERR_LIMIT)));
  // A program that stops reading says why on stderr.
  child.stdin.on('error', () => undefined);
  const kill = (): void => {
    child.kill('SIGKILL');
    // Where the command is a script that waits for its JVM, the JVM holds these open.
    for (const stream of [child.stdout, child.stderr]) stream.destroy();
  };
  signal?.addEventListener('abort', kill);

  const exited = new Promise<number | null>((resolve, reject) => {
    child.on('close', resolve).on('error', (error) => reject(cannotStart(program, error)));
  })
    .then((code) => {
      throwIfInterrupted(signal);
      return { code, stderr };
    })
    .finally(() => signal?.removeEventListener('abort', kill));
  // The caller may still be reading stdout when this rejects.
  exited.catch(() => undefined);
  return { stdin: child.stdin, stdout: child.stdout, stderr: child.stderr, exited, kill };
}

/** Waits for the end of a program that takes no input. */
export async function outputOf(running: RunningProgram): Promise<Exit & { stdout: string }> {
  let stdout = '';
  running.stdin.end();
  running.stdout.setEncoding('utf8').on('data', (text: string) => (stdout += text));
  const exit = await running.exited;
  return { ...exit, stdout };
}

function cannotStart(program: string, cause: unknown): CkptError {
  const reason = systemCodeOf(cause) === 'ENOENT' ? 'it is not on PATH' : messageOf(cause);
  return new CkptError('unreachable', `Cannot start the ${program} command: ${reason}`, {
    hint: `Run ckpt on a node of the cluster, or add the folder that holds ${program} to PATH.`,
    cause,
  });
}

export async function isOnPath(command: string): Promise<boolean> {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const checks = await Promise.allSettled(folders.map((folder) => access(join(folder, command), constants.X_OK)));
  return checks.some(({ status }) => status === 'fulfilled');
}
