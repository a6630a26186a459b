// A Linux machine's processes, read from /proc by shell scripts that run the same here and through ssh.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { hostname, networkInterfaces } from 'node:os';
import { text } from 'node:stream/consumers';
import { ipAddressesOf } from '../../stores/http/agents.ts';
import type { StoreOptions } from '../../stores/store.ts';
import { CkptError, systemCodeOf } from '../../support/errors.ts';
import { acceptingNewKey, overSsh, type SshTarget } from './ssh.ts';

const SCRIPT_TIMEOUT = 60_000;
const NO_PROC = 66;
const DENIED = 77;

// Lines that matter are tagged, since a login may print others. `field N PID` counts from the state in /proc/PID/stat.
const PRELUDE = `
[ -r /proc/self/stat ] || exit ${NO_PROC}
field() { n=$1; stat=$(cat /proc/$2/stat 2>/dev/null) && set -- \${stat##*) } && shift $((n - 1)) && echo "$1"; }
started() { [ "$(field 1 $1)" != Z ] && field 20 $1; }
words() { cat /proc/$1/cmdline 2>/dev/null | base64 | tr -d '\\n'; }
`;

const LIST_JVMS = `
for folder in /proc/[0-9]*; do
  { read -r name < $folder/comm; } 2>/dev/null && [ "$name" = java ] || continue
  pid=\${folder#/proc/}
  echo "ckpt:$pid:$(started $pid):$(words $pid):$(words $(field 2 $pid))"
done
exit 0`;

const START_TIME = 'echo "ckpt:$(started $1)"';

const LISTENING_SOCKETS = `
[ -d /proc/$1 ] || exit 0
[ -r /proc/$1/fd ] || exit ${DENIED}
ls -ln /proc/$1/fd 2>/dev/null | sed -n 's/.*socket:\\[\\([0-9]*\\)\\]$/ckpt:\\1/p'
cat /proc/$1/net/tcp /proc/$1/net/tcp6 2>/dev/null | awk '$4 == "0A" { sub(/.*:/, "", $2); print "ckpt:" $10 ":" $2 }'`;

// The check stands right beside the signal, so that a pid that was given to another process meanwhile is spared.
const TERMINATE = `
[ "$(started $1)" = "$2" ] || exit 0
kill -s TERM $1 2>/dev/null && echo ckpt:sent || [ ! -d /proc/$1 ] || exit ${DENIED}`;

/** One process. The pid alone does not identify it, since pids are used again. */
export interface ProcessId {
  pid: number;
  /** In clock ticks since the machine started. */
  startTime: string;
}

export interface Jvm extends ProcessId {
  args: string[];
  parentArgs: string[];
}

/** A name that does not resolve is another machine's. */
export async function isThisMachine(host: string, { resolve }: StoreOptions): Promise<boolean> {
  const own = Object.values(networkInterfaces()).flatMap((addresses = []) => addresses.map(({ address }) => address));
  const [address = ''] = await ipAddressesOf(host, { resolve });
  return host === hostname() || address.startsWith('127.') || own.includes(address);
}

export interface MachineOptions {
  /** Runs the scripts as root, for a driver of another user. */
  sudo?: boolean;
  /** Another machine. */
  ssh?: SshTarget;
  signal?: AbortSignal;
}

const wordsOf = (encoded = ''): string[] => Buffer.from(encoded, 'base64').toString().split('\0').slice(0, -1);

export class Machine {
  constructor(private options: MachineOptions) {}

  get host(): string | null {
    return this.options.ssh?.host ?? null;
  }

  async jvms(): Promise<Jvm[]> {
    return (await this.run(LIST_JVMS)).flatMap(([pid, startTime, args, parentArgs]) =>
      startTime ? { pid: Number(pid), startTime, args: wordsOf(args), parentArgs: wordsOf(parentArgs) } : [],
    );
  }

  /** Undefined if no living process has this pid. */
  async startTime(pid: number): Promise<string | undefined> {
    return (await this.run(START_TIME, pid))[0]?.[0] || undefined;
  }

  async listensOn({ pid }: ProcessId, port: number): Promise<boolean> {
    const lines = await this.run(LISTENING_SOCKETS, pid);
    const owned = new Set(lines.filter((line) => line.length === 1).flat());
    return lines.some(([inode = '', listening = '']) => owned.has(inode) && parseInt(listening, 16) === port);
  }

  /** Sends SIGTERM to that process alone. False if it has ended. */
  async terminate({ pid, startTime }: ProcessId): Promise<boolean> {
    return (await this.run(TERMINATE, pid, startTime)).length > 0;
  }

  private command(parameters: string[]): string[] {
    const { sudo, ssh } = this.options;
    const shell = [...(sudo ? ['sudo', '-n'] : []), 'sh', '-s', '--', ...parameters];
    return ssh ? overSsh(ssh, shell) : shell;
  }

  /** The fields of each tagged line. The script goes in through stdin, so that no login shell interprets it. */
  private async run(script: string, ...parameters: (number | string)[]): Promise<string[][]> {
    const [program = '', ...args] = this.command(parameters.map(String));
    const child = spawn(program, args, { timeout: SCRIPT_TIMEOUT, signal: this.options.signal });
    // A program that fails at once leaves its input unread; its exit code says why.
    child.stdin.on('error', () => undefined).end(`${PRELUDE}${script}\n`);
    const [stdout, stderr] = await Promise.all([text(child.stdout), text(child.stderr), once(child, 'close')]).catch(
      (cause: unknown) => {
        if (systemCodeOf(cause) !== 'ENOENT') throw cause;
        throw new CkptError('not-found', `${program} is not on the PATH`, { hint: 'Install it, or use --marker.' });
      },
    );
    const ssh = this.options.ssh && child.exitCode === 255 && (await acceptingNewKey(this.options.ssh, stderr));
    if (ssh) {
      this.options = { ...this.options, ssh };
      return this.run(script, ...parameters);
    }
    if (child.exitCode !== 0) throw this.failure(child.exitCode, stderr, parameters[0]);
    return stdout.split('\n').flatMap((line) => (line.startsWith('ckpt:') ? [line.split(':').slice(1)] : []));
  }

  private failure(exitCode: number | null, stderr: string, pid: number | string = ''): CkptError {
    const where = this.host ?? 'this machine';
    if (exitCode === NO_PROC) {
      return new CkptError('unsupported', `Drivers are found through /proc, which ${where} lacks`, {
        hint: 'Use --marker.',
      });
    }
    if (exitCode === DENIED) {
      return new CkptError('denied', `Process ${pid} on ${where} belongs to another user`, {
        hint: 'Run ckpt as that user, or add --sudo.',
      });
    }
    const reason = exitCode === null ? 'no answer' : stderr.trim().split('\n').at(-1) || `exit code ${exitCode}`;
    const unreachable = this.host !== null && (exitCode === 255 || exitCode === null);
    return new CkptError(unreachable ? 'unreachable' : 'failed', `Cannot run a command on ${where}: ${reason}`, {
      hint: stderr.includes('HAS CHANGED')
        ? `An earlier cluster may have had that address. If so, forget its key: ssh-keygen -R ${where}`
        : unreachable
          ? 'ssh must log in without asking. Pass it settings with --ssh-option, or run ckpt on that node.'
          : 'With --sudo, sudo must work without a password.',
    });
  }
}
