import { CkptError } from '../support/errors.ts';
import { MIB } from '../support/units.ts';

/** What the parsers accept. Each is far above what Spark writes, and low enough to refuse within 5 s and 1 GiB. */
export const LIMITS = {
  /** Bytes of one generation, as stored and after decompression. */
  generationBytes: 256 * MIB,
  /** Bytes of all generations and all files of the block metadata log together, as stored. */
  metadataBytes: 512 * MIB,
  /** Bytes of one record of a block metadata log. */
  recordBytes: 64 * MIB,
  /** Bytes of a state part that `--deep` parses. A larger one is only read. */
  statePartBytes: 64 * MIB,
  /** Objects within objects in one Java stream. */
  depth: 200_000,
  /** Objects, fields and elements of one Java stream. */
  values: 4_000_000,
  /** Java streams within byte arrays of Java streams. */
  nestedStreams: 8,
} as const;

/** It stops at that many, so a text that is too much to parse costs little to refuse. `pattern` is global. */
export function matchesMoreOften(text: string, pattern: RegExp, most: number): boolean {
  pattern.lastIndex = 0;
  for (let matches = 0; pattern.test(text);) if (++matches > most) return true;
  return false;
}

export function limitExceeded(what: string, limit: string): CkptError {
  return new CkptError('limit-exceeded', `${what} than the limit of ${limit}`, {
    hint: 'Check that this is the file that Spark wrote. `ckpt copy --plain` copies it without reading it.',
  });
}
