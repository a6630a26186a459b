import { subtle } from 'node:crypto';
import { Portions } from '../../stores/portions.ts';
import { MIB } from '../../support/units.ts';
import { fileFromBytes, replaceStored } from '../../stores/content.ts';
import type { Entry, FileToWrite, OpenFile } from '../../stores/store.ts';
import { sha256, type Chunk } from './manifest.ts';
import { objectName } from './names.ts';
import type { Notes } from './notes.ts';
import type { Repository } from './repository.ts';

const CHUNK_SIZE = 4 * MIB;
/** Chunks in memory at once, however many files are in flight. */
const BUFFERED = 48 * MIB;

/** Whether a listing shows the object with its size, and ready to be read. */
function isAtHand({ hash, size }: Chunk, listed: ReadonlyMap<string, Entry>): boolean {
  const object = listed.get(objectName(hash));
  return object?.size === size && !object.archived;
}

/** In the thread pool, where that pays for the trip. */
async function sha256Aside(bytes: Buffer): Promise<string> {
  return bytes.length < MIB / 4 ? sha256(bytes) : Buffer.from(await subtle.digest('SHA-256', bytes)).toString('hex');
}

/** Cuts files into chunks and stores those that the repository lacks. */
export class ChunkWriter {
  /** Bytes that were not there before. */
  stored = 0;
  private readonly writing = new Map<string, Promise<void>>();
  private batch: FileToWrite[] = [];
  private batchSize = 0;
  private readonly spare: Buffer[] = [];
  private readonly written = new Set<string>();

  /** `listed` has each object by name. */
  constructor(
    private readonly repository: Repository,
    private readonly listed: ReadonlyMap<string, Entry>,
    private readonly notes: Notes,
    readonly mode: number,
  ) {}

  /** How many files of this size may be in flight. */
  static concurrencyFor(size: number, wanted: number): number {
    return Math.min(wanted, Math.ceil(BUFFERED / Math.min(Math.max(size, 1), CHUNK_SIZE)));
  }

  /** An object that is known to be damaged, or lies in cold storage, is as good as missing. */
  has(chunk: Chunk): boolean {
    return this.written.has(chunk.hash) || (isAtHand(chunk, this.listed) && !this.notes.has(chunk.hash));
  }

  async add(content: OpenFile['chunks']): Promise<Chunk[]> {
    const chunks: Chunk[] = [];
    const buffer = this.spare.pop() ?? Buffer.allocUnsafeSlow(CHUNK_SIZE);
    const portions = new Portions(content);
    try {
      while (await portions.hasMore()) {
        const size = await portions.take(CHUNK_SIZE, (piece, offset) => piece.copy(buffer, offset));
        chunks.push(await this.put(buffer.subarray(0, size)));
      }
    } finally {
      await portions.close();
    }
    this.spare.push(buffer);
    return chunks;
  }

  /** Writes what is still held back, and takes back the notes on objects that are now sound again. */
  async finish(): Promise<void> {
    await this.flush();
    await this.notes.remove((subject) => this.written.has(subject));
  }

  /** Writes what has been held back for a store where each call is dear. */
  private async flush(): Promise<void> {
    const files = this.batch;
    this.batch = [];
    this.batchSize = 0;
    if (files.length > 0) await this.repository.store.writeMany?.(files, () => undefined);
  }

  private async put(bytes: Buffer): Promise<Chunk> {
    const chunk = { hash: await sha256Aside(bytes), size: bytes.length };
    if (this.has(chunk)) return chunk;
    const write = this.writing.get(chunk.hash) ?? this.write(chunk.hash, bytes);
    this.writing.set(chunk.hash, write);
    await write.finally(() => this.writing.delete(chunk.hash));
    return chunk;
  }

  private async write(hash: string, bytes: Buffer): Promise<void> {
    const name = objectName(hash);
    const { store } = this.repository;
    const { mode } = this;
    const path = this.repository.pathOf(name);
    if (store.writeMany) {
      this.batch.push({ ...fileFromBytes(path, Buffer.from(bytes)), mode, replace: this.listed.has(name) });
      if ((this.batchSize += bytes.length) >= BUFFERED) await this.flush();
    } else {
      // As a replace, so that another backup can store the same chunk at the same time.
      await replaceStored(store, path, bytes, mode);
    }
    this.written.add(hash);
    this.stored += bytes.length;
  }
}
