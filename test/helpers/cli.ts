import { spawn } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { assertMatchesSchema } from './schemas.ts';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const BIN = `${ROOT}bin/ckpt.js`;

export interface RunOptions {
  env?: Record<string, string | undefined>;
  cwd?: string;
}

/** Starts a program; `done` gives its exit code and output, and `json` is its stdout parsed. */
export function start(program: string, args: string[], { env, cwd }: RunOptions = {}) {
  const child = spawn(program, args, {
    cwd,
    // The machine's own Hadoop configuration must not lead a test to a real cluster.
    env: { ...process.env, HADOOP_CONF_DIR: `${ROOT}test/helpers`, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const output = { stdout: '', stderr: '' };
  child.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text));
  const done = new Promise<number | null>((resolve, reject) => child.on('close', resolve).on('error', reject)).then(
    (code) => ({
      code,
      ...output,
      /** For the message of a failed assertion. */
      text: output.stdout + output.stderr,
      get json() {
        return args.includes('--json') && output.stdout !== '' ? JSON.parse(output.stdout) : undefined;
      },
    }),
  );
  return { child, output, done };
}

/** Whatever a test has the command print with `--json` is checked against the published schemas. */
export function startCkpt(args: string[], options?: RunOptions) {
  // The tests trust no authority of the machine's, and Node takes 80 ms to load them.
  const env = { NODE_EXTRA_CA_CERTS: undefined, ...options?.env };
  const started = start(process.execPath, [BIN, ...args], { ...options, env });
  const done = started.done.then((result) => {
    if (result.json) assertMatchesSchema(args, result.json);
    return result;
  });
  return { ...started, done };
}

/** Runs the real command to its end. */
export const ckpt = (args: string[], options?: RunOptions) => startCkpt(args, options).done;

/** Runs the command with `--json`, insists on exit code 0, and gives its report. */
export async function ckptReport(args: string[], options?: RunOptions) {
  const result = await ckpt([...args, '--json'], options);
  if (result.code !== 0) throw new Error(`ckpt ${args.join(' ')} exited with ${result.code}:\n${result.text}`);
  return result.json;
}
