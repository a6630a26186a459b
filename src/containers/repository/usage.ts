import { DEFAULT_CONCURRENCY } from '../../stores/store.ts';
import { cached } from '../../support/cached.ts';
import { inParallel } from '../../support/parallel.ts';
import { loadPage, type Page, type StoredListing } from './listing.ts';
import type { Chunk, ChunkSource } from './objects.ts';

/** Goes through the chunks that listings use, their own pages among them. A page that several share is read once. */
export class ChunkSearch {
  private readonly answers = new Map<string, Promise<boolean>>();

  constructor(
    private readonly source: ChunkSource,
    private readonly isSought: (hash: string) => boolean,
  ) {}

  /** Whether the listing uses a chunk that is sought. A page that cannot be read is an error. */
  finds(listing: StoredListing): Promise<boolean> {
    return 'files' in listing ? this.findsIn(listing) : this.findsBelow(listing);
  }

  private findsBelow(page: Chunk): Promise<boolean> {
    const search = async (): Promise<boolean> =>
      this.isSought(page.hash) || this.findsIn(await loadPage(this.source, page));
    return cached(this.answers, page.hash, search);
  }

  private async findsIn(page: Page): Promise<boolean> {
    if ('files' in page) return page.files.some(({ chunks }) => chunks.some(({ hash }) => this.isSought(hash)));
    this.source.expectChunks(page.pages.filter(({ hash }) => !this.answers.has(hash)));
    return (await inParallel(page.pages, DEFAULT_CONCURRENCY, (below) => this.findsBelow(below))).includes(true);
  }
}
