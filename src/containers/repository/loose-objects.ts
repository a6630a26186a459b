import type { Entry } from '../../stores/store.ts';
import { CkptError } from '../../support/errors.ts';
import { MIB } from '../../support/units.ts';
import { PLAIN } from './cipher.ts';
import type { FileToSave, RepositoryFiles } from './files.ts';
import { objectName, OBJECTS } from './names.ts';
import { isHash, type Chunk, type Objects, type ObjectWriter, type Sweep } from './objects.ts';

/** Held back at most, for a store where each call is dear. */
const BATCH = 48 * MIB;

/** Version 1: each chunk is a file, named by its hash. */
export class LooseObjects implements Objects {
  readonly uri: string;

  private constructor(
    private readonly files: RepositoryFiles,
    private readonly listed: ReadonlyMap<string, Entry>,
  ) {
    this.uri = files.uri;
  }

  static async list(files: RepositoryFiles): Promise<LooseObjects> {
    return new LooseObjects(files, await files.list(OBJECTS));
  }

  has({ hash, size }: Chunk): boolean {
    const object = this.listed.get(objectName(hash));
    return object?.size === size && !object.archived;
  }

  fileOf(hash: string): string {
    return objectName(hash);
  }

  expectChunks(chunks: readonly Chunk[]): void {
    this.files.expect(chunks.map(({ hash }) => objectName(hash)));
  }

  async chunk({ hash, size }: Chunk): Promise<Buffer[]> {
    const name = objectName(hash);
    // One byte more shows a file that has grown.
    const content = PLAIN.openNamed(await this.files.loadRange(name, { offset: 0, length: size + 1 }), hash);
    if (!content) throw new CkptError('checksum-mismatch', `${this.uri}/${name} does not match its hash`);
    return content;
  }

  writer(mode: () => number): ObjectWriter {
    const { files, listed } = this;
    const batch: (FileToSave & { replace: boolean })[] = [];
    let held = 0;
    const flush = (): Promise<void> => {
      held = 0;
      return files.saveMany(batch.splice(0));
    };
    const put = async (hash: string, bytes: Buffer): Promise<void> => {
      const name = objectName(hash);
      if (!files.store.writeMany) return files.save({ name, parts: [bytes], mode: mode() });
      batch.push({ name, parts: [Buffer.from(bytes)], mode: mode(), replace: listed.has(name) });
      if ((held += bytes.length) >= BATCH) await flush();
    };
    return { put, flush };
  }

  async sweep({ used, notes, remove }: Sweep): Promise<void> {
    const kept = new Set([...used].map(objectName));
    await remove([...this.listed.keys()].filter((name) => !kept.has(name)));
    await notes.remove((subject) => isHash(subject) && !used.has(subject));
  }
}
