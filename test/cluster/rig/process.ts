import { spawn } from 'node:child_process';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { threadsAtWork } from './thread-dump.ts';
import { waitFor, type WaitOptions } from './wait.ts';
import { workDirectory } from './workspace.ts';

export interface ProcessOptions {
  cwd?: string;
  /** Added to this process's environment; `undefined` removes a variable. */
  env?: NodeJS.ProcessEnv;
}

const TAIL_LINES = 40;
const groups = new Set<number>();

function signalGroup(pid: number, signal: NodeJS.Signals): void {
  try {
    process.kill(-pid, signal);
  } catch {
    // The group has already gone.
  }
}

function killAll(): void {
  for (const pid of groups) signalGroup(pid, 'SIGKILL');
}

process.on('exit', killAll);
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
  process.once(signal, () => {
    killAll();
    if (process.listenerCount(signal) === 0) process.kill(process.pid, signal);
  });
}

/** Takes over a process group that another program has started for a test. Gives the function that kills it. */
export function adoptGroup(pid: number): () => void {
  groups.add(pid);
  return () => void (groups.delete(pid) && signalGroup(pid, 'SIGKILL'));
}

/** Each child leads a process group, so that one signal also reaches the JVMs and workers that it starts. */
function spawnGroup(command: string, args: string[], { cwd, env }: ProcessOptions, output: number | 'pipe') {
  const child = spawn(command, args, {
    cwd,
    env: { ...process.env, ...env },
    stdio: ['ignore', output, output],
    detached: true,
  });
  const { pid } = child;
  if (pid) {
    groups.add(pid);
    child.on('exit', () => {
      signalGroup(pid, 'SIGKILL');
      groups.delete(pid);
    });
  }
  const exited = new Promise<number | string>((resolve) => {
    child.on('error', (error) => resolve(error.message));
    child.on('close', (code, signal) => resolve(code ?? signal!));
  });
  const kill = (signal: NodeJS.Signals) => {
    if (pid && groups.has(pid)) signalGroup(pid, signal);
  };
  return { child, exited, kill };
}

function tail(text: string): string {
  const lines = text.split('\n').filter((line) => !/^\s+at /.test(line));
  return lines.slice(-TAIL_LINES).join('\n');
}

/** Runs a command to its end and returns its stdout. A failure throws with the end of what it printed. */
export async function run(command: string, args: string[], options: ProcessOptions & { timeoutMs?: number } = {}) {
  const { child, exited, kill } = spawnGroup(command, args, options, 'pipe');
  let stdout = '';
  let stderr = '';
  child.stdout!.setEncoding('utf8').on('data', (text) => (stdout += text));
  child.stderr!.setEncoding('utf8').on('data', (text) => (stderr += text));
  const timer = setTimeout(() => kill('SIGKILL'), options.timeoutMs ?? 300_000);
  const status = await exited;
  clearTimeout(timer);
  if (status !== 0) throw new Error(`${basename(command)} ended with ${status}:\n${tail(stdout + stderr)}`);
  return stdout;
}

export interface RunningProcess {
  pid: number;
  logFile: string;
  /** The exit code, or the name of the signal that ended it. */
  exited: Promise<number | string>;
  /** Its stdout and stderr so far. */
  log(): string;
  /** `waitFor` that gives up when the process ends, and shows the end of its log on failure. */
  waitFor: typeof waitFor;
  waitForLog(pattern: RegExp, options?: WaitOptions): Promise<RegExpExecArray>;
  /** Signals the process and all that it started, and waits for its end. */
  kill(signal?: NodeJS.Signals): Promise<void>;
}

/** Starts a server or a job, with its output in a log file. It is killed, at the latest, when this process ends. */
export function start(name: string, command: string, args: string[], options: ProcessOptions = {}): RunningProcess {
  const logFile = join(workDirectory(name), 'output.log');
  const output = openSync(logFile, 'a');
  const { child, exited, kill } = spawnGroup(command, args, options, output);
  closeSync(output);
  const ended = new AbortController();
  void exited.then((status) => ended.abort(`${name} ended with ${status}`));
  const log = () => readFileSync(logFile, 'utf8');
  const waitWhileRunning: typeof waitFor = (condition, waitOptions) =>
    waitFor(condition, { ...waitOptions, signal: ended.signal }).catch(async (error: Error) => {
      const end = tail(log());
      const threads = ended.signal.aborted ? '' : await threadsAtWork(child.pid!, log);
      throw new Error(`${error.message}\n--- ${logFile}\n${end}${threads}`, { cause: error.cause });
    });
  return {
    pid: child.pid!,
    logFile,
    exited,
    log,
    waitFor: waitWhileRunning,
    waitForLog: (pattern, waitOptions) =>
      waitWhileRunning(() => pattern.exec(log()), { what: `${pattern} in the log`, ...waitOptions }),
    async kill(signal = 'SIGKILL') {
      kill(signal);
      await exited;
    },
  };
}
