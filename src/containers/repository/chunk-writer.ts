import { Portions } from '../../stores/portions.ts';
import type { OpenFile } from '../../stores/store.ts';
import { MIB } from '../../support/units.ts';
import type { Cipher } from './cipher.ts';
import { saveListing, type Listing } from './listing.ts';
import type { Notes } from './notes.ts';
import type { Chunk, ChunkKind, Objects, ObjectWriter } from './objects.ts';

const CHUNK_SIZE = 4 * MIB;
/** Chunks in memory at once, however many files are in flight. */
const BUFFERED = 48 * MIB;

/** Cuts files into chunks and stores those that the repository lacks. */
export class ChunkWriter {
  /** Bytes of files that were not there before. */
  stored = 0;
  /** For all that is written from now on. */
  mode = 0o666;
  private readonly writer: ObjectWriter;
  private readonly spare: Buffer[] = [];
  private readonly taken = new Set<string>();
  private failure: { error: unknown } | undefined;

  constructor(
    private readonly objects: Objects,
    private readonly cipher: Cipher,
    private readonly notes: Notes,
  ) {
    this.writer = objects.writer(() => this.mode);
  }

  /** How many files of this size may be in flight. */
  static concurrencyFor(size: number, wanted: number): number {
    return Math.min(wanted, Math.ceil(BUFFERED / Math.min(Math.max(size, 1), CHUNK_SIZE)));
  }

  /** A chunk that is known to be damaged, or lies in cold storage, is as good as missing. */
  has(chunk: Chunk): boolean {
    return this.taken.has(chunk.hash) || (this.objects.has(chunk, this.notes) && !this.notes.has(chunk.hash));
  }

  /** `onNew` hears the size of each chunk that was not there. */
  async add(content: OpenFile['chunks'], onNew?: (bytes: number) => void): Promise<Chunk[]> {
    const chunks: Chunk[] = [];
    const buffer = this.spare.pop() ?? Buffer.allocUnsafeSlow(CHUNK_SIZE);
    const portions = new Portions(content);
    const isThere = (chunk: Chunk): boolean => {
      const has = this.has(chunk);
      if (!has) onNew?.(chunk.size);
      return has;
    };
    try {
      while (await portions.hasMore()) {
        const size = await portions.take(CHUNK_SIZE, (piece, offset) => piece.copy(buffer, offset));
        chunks.push(await this.put(buffer.subarray(0, size), 'content', isThere));
      }
    } finally {
      await portions.close();
    }
    this.spare.push(buffer);
    return chunks;
  }

  /** One damaged page would cost every later backup, so only those in `sound`, which have just been read, are shared. */
  addListing(listing: Listing, sound: ReadonlySet<string>): Promise<Chunk> {
    const isShared = (page: Chunk): boolean => this.taken.has(page.hash) || (sound.has(page.hash) && this.has(page));
    return saveListing(listing, (page) => this.put(page, 'listing', isShared));
  }

  /** A write that fails takes other files' chunks with it, so nothing that was added can be relied on afterwards. */
  assertSound(): void {
    if (this.failure) throw this.failure.error;
  }

  /** Writes what is still held back, and takes back the notes on chunks that are now sound again. */
  async finish(): Promise<void> {
    this.assertSound();
    await this.writer.flush();
    await this.notes.remove((subject) => this.taken.has(subject));
  }

  private async put(bytes: Buffer, kind: ChunkKind, isThere: (chunk: Chunk) => boolean): Promise<Chunk> {
    const chunk = { hash: await this.cipher.nameOf(bytes), size: bytes.length };
    this.assertSound();
    if (isThere(chunk)) return chunk;
    this.taken.add(chunk.hash);
    await this.writer.put(chunk.hash, bytes, kind).catch((error: unknown) => {
      this.failure ??= { error };
      throw error;
    });
    if (kind === 'content') this.stored += bytes.length;
    return chunk;
  }
}
