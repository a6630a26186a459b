import fc from 'fast-check';
import { CkptError } from '../../src/support/errors.ts';

export const seeded = (numRuns: number) => ({ seed: 20_200_622, numRuns });

/** Copies of `bytes` with one to three bits flipped. */
export function bitFlips(bytes: Buffer) {
  return fc.uniqueArray(fc.noBias(fc.nat(bytes.length * 8 - 1)), { minLength: 1, maxLength: 3 }).map((bits) => {
    const damaged = Buffer.from(bytes);
    for (const bit of bits) damaged[bit >> 3] ^= 1 << (bit & 7);
    return damaged;
  });
}

/** What `read` gives, or the code of the CkptError that it throws. Any other error fails the test. */
export async function resultOrCode<Result>(read: () => Result | Promise<Result>) {
  try {
    return await read();
  } catch (error) {
    if (error instanceof CkptError) return error.code;
    throw error;
  }
}

/** Data that compresses in places: runs, repeats near and far, and noise. */
export const mixedBytes = fc
  .array(fc.tuple(fc.uint8Array({ minLength: 1, maxLength: 300, size: 'max' }), fc.integer({ min: 1, max: 20_000 })))
  .map((runs) => Buffer.concat(runs.map(([pattern, length]) => Buffer.alloc(length, pattern))));
