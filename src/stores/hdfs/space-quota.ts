import type { CkptError } from '../../support/errors.ts';
import { MIB } from '../../support/units.ts';
import type { FileToWrite, StoreOptions } from '../store.ts';
import { refusalOf } from './refusals.ts';

/** The least that a NameNode allows, unless it is told otherwise. */
const SMALLEST_BLOCK = MIB;

/**
 * An open file is charged a whole block for each replica, so many small files exceed a quota that their bytes would
 * fit. After the first refusal, blocks are cut to fit their files. After the next, one file is written at a time.
 */
export class SpaceQuota {
  private fitsBlocks = false;
  private takesTurns = false;
  private isFittingRefused = false;
  private readonly inFlight = new Set<Promise<unknown>>();

  constructor(private readonly options: StoreOptions) {}

  /** `attempt` gets the largest block size to use, and must leave nothing behind that keeps it from being repeated. */
  async write<Result>(file: FileToWrite, attempt: (largestBlock: number) => Promise<Result>): Promise<Result> {
    const fitting = (Math.floor(file.expectedSize / SMALLEST_BLOCK) + 1) * SMALLEST_BLOCK;
    for (;;) {
      const { fitsBlocks, takesTurns } = this;
      const isFitted = fitsBlocks && !this.isFittingRefused;
      const writing = Promise.allSettled(takesTurns ? [...this.inFlight] : []).then(() =>
        attempt(isFitted ? fitting : Infinity),
      );
      this.inFlight.add(writing);
      try {
        return await writing;
      } catch (error) {
        if (isFitted && refusalOf(error)?.says(/block size is less than/)) this.isFittingRefused = true;
        else if (takesTurns || !isOverSpaceQuota(error)) throw error;
        else this.economize(fitsBlocks ? 'takesTurns' : 'fitsBlocks', error);
      } finally {
        this.inFlight.delete(writing);
      }
    }
  }

  private economize(means: 'fitsBlocks' | 'takesTurns', { message }: CkptError): void {
    const how = means === 'fitsBlocks' ? 'blocks that fit each file' : 'one file at a time';
    if (!this[means]) this.options.onLog?.(`Going on with ${how}: ${message}`);
    this[means] = true;
  }
}

function isOverSpaceQuota(error: unknown): error is CkptError {
  return refusalOf(error)?.says(/DSQuotaExceeded|QuotaByStorageType|DiskSpace quota/) ?? false;
}
