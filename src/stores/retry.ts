import { setTimeout as sleep } from 'node:timers/promises';
import { CkptError, hasCode } from '../support/errors.ts';
import { throwIfInterrupted } from './failures.ts';
import type { ByteRange, StoreOptions } from './store.ts';

export const DEFAULT_REQUEST_TIMEOUT = 30_000;
const FEWEST_ATTEMPTS = 3;
const FIRST_PAUSE = 40;
const LONGEST_PAUSE = 2000;

function isTransient(error: unknown): error is CkptError {
  return error instanceof CkptError && error.transient;
}

/**
 * Repeats a call that fails transiently, with growing pauses, for as long as a server may stay silent. What it finally
 * throws is not transient, so that retries never multiply.
 */
export async function retrying<Result>(options: StoreOptions, call: () => Promise<Result>): Promise<Result> {
  let deadline: number | undefined;
  for (let attempts = 1; ; attempts++) {
    try {
      return await call();
    } catch (error) {
      if (!isTransient(error)) throw error;
      deadline ??= performance.now() + (options.requestTimeout ?? DEFAULT_REQUEST_TIMEOUT);
      if (attempts >= FEWEST_ATTEMPTS && (hasCode(error, 'checksum-mismatch') || performance.now() > deadline)) {
        throw new CkptError(error.code, `${error.message} (tried ${attempts} times)`, {
          hint: error.hint,
          cause: error,
        });
      }
      options.onLog?.(`Trying again: ${error.message}`);
    }
    const pause = Math.min(FIRST_PAUSE * 2 ** (attempts - 1), LONGEST_PAUSE) * (0.5 + Math.random());
    await sleep(pause, undefined, { signal: options.signal }).catch(() => throwIfInterrupted(options.signal));
  }
}

/** The chunks of `range`. When they break off, `reopen` gives the rest; it must check that the file is the same. */
export async function* resuming(
  options: StoreOptions,
  range: ByteRange,
  first: AsyncIterable<Buffer>,
  reopen: (rest: ByteRange) => Promise<AsyncIterable<Buffer>>,
): AsyncGenerator<Buffer> {
  let chunks = first[Symbol.asyncIterator]();
  let received = 0;
  const resume = async (error: unknown): Promise<IteratorResult<Buffer>> => {
    if (!isTransient(error)) throw error;
    if (received === range.length) return { done: true, value: undefined };
    const rest = { offset: range.offset + received, length: range.length && range.length - received };
    options.onLog?.(`Resuming at byte ${rest.offset}: ${error.message}`);
    return retrying(options, async () => {
      chunks = (await reopen(rest))[Symbol.asyncIterator]();
      return chunks.next();
    });
  };
  try {
    for (;;) {
      const step = await chunks.next().catch(resume);
      if (step.done) return;
      received += step.value.length;
      yield step.value;
    }
  } finally {
    await chunks.return?.();
  }
}
