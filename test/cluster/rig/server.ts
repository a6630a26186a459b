import { once } from 'node:events';
import { createServer } from 'node:net';
import type { RunningProcess } from './process.ts';

export interface Server {
  stop(): Promise<void>;
}

/** Without this, a server left over from another run would answer in place of the one that failed to bind. */
export async function assertPortFree(ip: string, port: number): Promise<void> {
  const probe = createServer().listen(port, ip);
  await once(probe, 'listening').catch((error: Error) => {
    throw new Error(`Cannot use ${ip}:${port}. Is another test run going? ${error.message}`);
  });
  await once(probe.close(), 'close');
}

/** Waits until the processes are ready. If one of them dies first, the others are stopped. */
export async function serverOf(processes: RunningProcess[], isReady: () => unknown): Promise<Server> {
  const stop = async () => void (await Promise.all(processes.map((each) => each.kill())));
  try {
    await Promise.all(processes.map((each) => each.waitFor(isReady, { what: 'the server', intervalMs: 300 })));
  } catch (error) {
    await stop();
    throw error;
  }
  return { stop };
}

/** Starts servers side by side, as one. If any fails, the others are stopped. */
export async function startAll(startable: { start(): Promise<Server> }[]): Promise<Server> {
  const results = await Promise.allSettled(startable.map((each) => each.start()));
  const started = results.filter((result) => result.status === 'fulfilled');
  const stop = async () => void (await Promise.all(started.map(({ value }) => value.stop())));
  const failure = results.find((result) => result.status === 'rejected');
  if (!failure) return { stop };
  await stop();
  throw failure.reason;
}
