import { setTimeout as sleep } from 'node:timers/promises';

export interface WaitOptions {
  /** What is awaited, for the message when it never comes. */
  what?: string;
  timeoutMs?: number;
  intervalMs?: number;
  /** Ends the wait early, with the signal's reason. */
  signal?: AbortSignal;
}

type Falsy = false | 0 | '' | null | undefined;

/** Polls until `condition` gives something truthy, and returns that. A throw counts as "not yet". */
export async function waitFor<T>(
  condition: () => T | Falsy | Promise<T | Falsy>,
  { what = String(condition), timeoutMs = 180_000, intervalMs = 100, signal }: WaitOptions = {},
): Promise<T> {
  const deadline = Date.now() + timeoutMs;
  for (;;) {
    // Read before the attempt, so that what a process did just before it ended still counts.
    const aborted = signal?.aborted;
    let cause: unknown;
    try {
      const value = await condition();
      if (value) return value;
    } catch (error) {
      cause = error;
    }
    if (aborted) throw new Error(`Gave up waiting for ${what}: ${signal?.reason}`, { cause });
    if (Date.now() > deadline) throw new Error(`Waited ${timeoutMs / 1000} s for ${what}`, { cause });
    await sleep(intervalMs);
  }
}
