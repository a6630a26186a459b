import pRetry from 'p-retry';
import { CkptError, hasCode } from '../support/errors.ts';
import { throwIfInterrupted } from './failures.ts';
import type { ByteRange, StoreOptions } from './store.ts';

export const DEFAULT_REQUEST_TIMEOUT = 30_000;
const FEWEST_ATTEMPTS = 3;

function isTransient(error: unknown): error is CkptError {
  return error instanceof CkptError && error.transient;
}

/**
 * Repeats a call that fails transiently, with growing pauses, for as long as a server may stay silent. What it finally
 * throws is not transient, so that retries never multiply.
 */
export async function retrying<Result>(options: StoreOptions, call: () => Promise<Result>): Promise<Result> {
  let attempts = 0;
  let deadline: number | undefined;
  const attempt = async (): Promise<{ result: Result } | { failure: unknown }> => {
    try {
      return { result: await call() };
    } catch (failure) {
      if (!isTransient(failure)) return { failure };
      deadline ??= performance.now() + (options.requestTimeout ?? DEFAULT_REQUEST_TIMEOUT);
      const hopeless = hasCode(failure, 'checksum-mismatch') || performance.now() > deadline;
      if (++attempts >= FEWEST_ATTEMPTS && hopeless) {
        const { code, message, hint } = failure;
        return { failure: new CkptError(code, `${message} (tried ${attempts} times)`, { hint, cause: failure }) };
      }
      options.onLog?.(`Trying again: ${failure.message}`);
      throw failure;
    }
  };
  const pauses = { retries: Infinity, minTimeout: 40, maxTimeout: 3000, randomize: true, signal: options.signal };
  const outcome = await pRetry(attempt, pauses).catch((failure: unknown) => ({ failure }));
  if ('result' in outcome) return outcome.result;
  throwIfInterrupted(options.signal);
  throw outcome.failure;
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
