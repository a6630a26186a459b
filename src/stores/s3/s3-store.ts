import { posix } from 'node:path';
import { CkptError, hasCode } from '../../support/errors.ts';
import { inParallel } from '../../support/parallel.ts';
import { fileFromBytes } from '../content.ts';
import { notAFolder, notFound } from '../failures.ts';
import type { Location } from '../location.ts';
import {
  type ByteRange,
  DEFAULT_CONCURRENCY,
  type Entry,
  type FileToWrite,
  type ListOptions,
  type OpenFile,
  type Store,
  type StoreDescription,
  type StoreOptions,
} from '../store.ts';
import { Bucket } from './bucket.ts';
import { deleteObjects } from './delete.ts';
import { describeConnection } from './describe.ts';
import { answerOf } from './errors.ts';
import { EMRFS_MARKER, entriesOf, listKeys, prefixOf } from './keys.ts';
import { modifiedOf, stateInHeaders } from './metadata.ts';
import { openObject } from './reader.ts';
import { Writer } from './writer.ts';

/** One bucket of S3, or of a store that is compatible with it. */
export class S3Store implements Store {
  readonly renames = false;
  private readonly bucket: Bucket;
  private readonly writer: Writer;
  private readonly concurrency: number;

  constructor(location: Location, options: StoreOptions) {
    this.bucket = new Bucket(location, options);
    this.writer = new Writer(this.bucket, async (path) => (await this.head(path)) !== undefined);
    this.concurrency = options.concurrency ?? DEFAULT_CONCURRENCY;
  }

  uri(path: string): string {
    return this.bucket.uri(path);
  }

  /** A missing bucket is an error. */
  async stat(path: string): Promise<Entry | undefined> {
    const object = path === '/' ? undefined : await this.head(path);
    if (object && object.size > 0) return object;
    const [below] = await listKeys(this.bucket, path, prefixOf(path), { limit: 1 });
    if (!below && path !== '/' && (object || !(await this.head(path + EMRFS_MARKER)))) return object;
    return { path, kind: 'directory', size: 0, modified: below?.modified ?? 0 };
  }

  async list(path: string, { shallow = false, prefix: start = '' }: ListOptions = {}): Promise<Entry[]> {
    const prefix = prefixOf(path);
    const keys = await listKeys(this.bucket, path, prefix + start, { shallow });
    if (keys.length > 0) return entriesOf(keys, prefix, this.uri(path));
    const entry = await this.stat(path);
    if (!entry) throw notFound(this.uri(path));
    if (entry.kind === 'file') throw notAFolder(this.uri(path));
    return [];
  }

  open(path: string, range?: ByteRange): Promise<OpenFile> {
    return openObject(this.bucket, path, range);
  }

  async write(file: FileToWrite): Promise<number> {
    const { store, path = '' } = file.original ?? {};
    const copied = store instanceof S3Store ? await this.writer.copy(file, store.bucket, path) : undefined;
    return copied ?? this.writer.write(file);
  }

  /** A folder that holds another needs no marker. */
  async makeDirectories(paths: readonly string[]): Promise<void> {
    const leaves = new Set(paths);
    for (const path of paths) leaves.delete(posix.dirname(path));
    await inParallel(leaves, this.concurrency, (path) =>
      this.writer.write({ ...fileFromBytes(`${path}/`, Buffer.alloc(0)), replace: true }),
    );
  }

  rename(from: string): Promise<void> {
    const hint = 'Copy it, and delete the original.';
    return Promise.reject(new CkptError('unsupported', `S3 cannot rename ${this.uri(from)}`, { hint }));
  }

  async remove(paths: readonly string[], { files = false } = {}): Promise<void> {
    if (files) return deleteObjects(this.bucket, paths, this.concurrency);
    const found = await inParallel(paths, this.concurrency, async (path) => {
      const below = await listKeys(this.bucket, path, prefixOf(path));
      const own = await Promise.all((path === '/' ? [] : [path, path + EMRFS_MARKER]).map((name) => this.head(name)));
      return [...below.map(({ key }) => `/${key}`), ...own.flatMap((entry) => entry?.path ?? [])];
    });
    const doomed = [...new Set(found.flat())];
    await deleteObjects(
      this.bucket,
      doomed.filter((path) => !path.endsWith('/')),
      this.concurrency,
    );
    // Stores that have real folders keep one that is not yet empty, so markers go last, the deepest first.
    for (const marker of doomed
      .filter((path) => path.endsWith('/'))
      .sort()
      .reverse()) {
      await deleteObjects(this.bucket, [marker], 1);
    }
  }

  async describe(): Promise<StoreDescription> {
    const connection = await this.bucket.connection();
    const description = describeConnection(connection);
    const key = await connection.client.config.credentials().then(
      ({ accessKeyId }) => `the key …${accessKeyId.slice(-4)}`,
      () => 'no credentials',
    );
    return { ...description, identity: `${key} (${description.identity})` };
  }

  close(): Promise<void> {
    return this.bucket.close();
  }

  private async head(path: string, isRepeat = false): Promise<Entry | undefined> {
    const connection = this.bucket.connection();
    try {
      const headers = await this.bucket.headers({ method: 'HEAD', path });
      if (headers['content-type']?.endsWith('-directory')) return undefined;
      const size = Number(headers['content-length'] ?? 0);
      return { path, kind: 'file', size, modified: modifiedOf(headers) ?? 0, ...stateInHeaders(headers) };
    } catch (error) {
      const { status } = answerOf(error);
      if (status === 404) return undefined;
      if (status !== 403 && status !== 400 && status !== 301) throw error;
      // A HEAD gives no reason, and is refused for a missing key unless the whole bucket may be listed.
      const listed = await listKeys(this.bucket, path, path.slice(1), { limit: 1 }).catch((listError: unknown) => {
        if (hasCode(listError, 'denied') && answerOf(listError).name === 'AccessDenied') return [];
        throw listError;
      });
      // The listing has named the bucket's region, or has had the credentials read anew.
      if (!isRepeat && this.bucket.connection() !== connection) return this.head(path, true);
      if (listed[0]?.key === path.slice(1)) throw error;
      return undefined;
    }
  }
}
