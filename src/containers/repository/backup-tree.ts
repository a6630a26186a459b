import { sliced } from '../../stores/content.ts';
import type { CkptError } from '../../support/errors.ts';
import { notFound } from '../../stores/failures.ts';
import { sortedByPath } from '../../stores/listing.ts';
import type { ByteRange, Entry, OpenFile } from '../../stores/store.ts';
import type { Tree } from '../../stores/tree.ts';
import { sha256 } from './cipher.ts';
import { isDamageError } from './files.ts';
import { loadListing, sizeOf, type BackedUpFile, type Listing } from './listing.ts';
import type { StoredFolder } from './manifest.ts';
import type { ChunkSource } from './objects.ts';

/** One folder of a backup as a tree to read. */
export class BackupTree implements Tree {
  readonly fixed = true;
  readonly within: string;
  /** The first object that was found wrong or gone. */
  damage: CkptError | undefined;
  private readonly files: ReadonlyMap<string, BackedUpFile>;

  constructor(
    private readonly repository: ChunkSource,
    /** With the folder's own permission bits. */
    readonly listing: Listing & { mode?: number },
    /** Findings go by it, so folders that are read together need one each. */
    readonly uri = repository.uri,
  ) {
    this.within = repository.uri;
    this.files = new Map(listing.files.map((file) => [file.path, file]));
  }

  static async open(repository: ChunkSource, { listing, mode }: StoredFolder, uri?: string): Promise<BackupTree> {
    return new BackupTree(repository, { ...(await loadListing(repository, listing)), mode }, uri);
  }

  list(): Promise<Entry[]> {
    const { directories, files } = this.listing;
    const folders = directories.map((folder): Entry => ({ ...folder, kind: 'directory', size: 0 }));
    const entries = files.map((file): Entry => {
      const version = sha256(Buffer.from(file.chunks.map(({ hash }) => hash).join())).slice(0, 16);
      return { path: file.path, kind: 'file', size: sizeOf(file), modified: file.modified, mode: file.mode, version };
    });
    return Promise.resolve(sortedByPath([...folders, ...entries]));
  }

  mode(): Promise<number | undefined> {
    return Promise.resolve(this.listing.mode);
  }

  expectReads(paths: readonly string[]): void {
    this.repository.expectChunks(paths.flatMap((path) => this.files.get(path)?.chunks ?? []));
  }

  open(path: string, range: ByteRange = { offset: 0 }): Promise<OpenFile> {
    const file = this.files.get(path);
    return file ? Promise.resolve({ chunks: this.read(file, range) }) : Promise.reject(notFound(`${this.uri}/${path}`));
  }

  private async *read(file: BackedUpFile, { offset, length = Infinity }: ByteRange): AsyncGenerator<Buffer> {
    let position = 0;
    for (const chunk of file.chunks) {
      if (position >= offset + length) return;
      if (position + chunk.size <= offset) {
        position += chunk.size;
        continue;
      }
      const parts = await this.repository.chunk(chunk).catch((error: unknown) => {
        if (isDamageError(error)) this.damage ??= error;
        throw error;
      });
      yield* sliced(parts, { offset: offset - position, length });
      position += chunk.size;
    }
  }
}
