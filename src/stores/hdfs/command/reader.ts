import { open, writeFile, type FileHandle } from 'node:fs/promises';
import { join, posix } from 'node:path';
import { CkptError } from '../../../support/errors.ts';
import { sliced } from '../../content.ts';
import { notAFile, notFound } from '../../failures.ts';
import { onDisk } from '../../local/errors.ts';
import type { ByteRange, OpenFile } from '../../store.ts';
import { cat, makeSeparator, type Separator } from './cat.ts';
import { batches, literal, type Dfs } from './dfs.ts';
import type { Lister } from './lister.ts';
import type { Scratch } from './scratch.ts';

/** Files that one start of the command fetched into one scratch file. */
interface Spool {
  file: string;
  /** Those that have not been read yet; null for one that does not exist. */
  extents: Map<string, { start: number; size: number } | null>;
}

const KEPT_SPOOLS = 2;
const CHUNK_BYTES = 1024 * 1024;

/** Fetches expected files in batches, as they come due. Any other file, or one larger than a batch, is streamed. */
export class Reader {
  private readonly expected = new Set<string>();
  private spools: Spool[] = [];
  /** Looking a file up, and fetching its batch, happen one after another. */
  private turn: Promise<unknown> = Promise.resolve();
  private separator: Promise<Separator> | undefined;

  constructor(
    private readonly dfs: Dfs,
    private readonly lister: Lister,
    private readonly scratch: Scratch,
  ) {}

  expect(paths: readonly string[]): void {
    // What was fetched before the caller asked may be older than it needs.
    this.invalidate(paths);
    for (const path of paths) {
      this.expected.delete(path);
      if (this.fitsBatch(path)) this.expected.add(path);
    }
  }

  /** These files may have changed, or any. Those that are still expected will be fetched again. */
  invalidate(paths?: readonly string[]): void {
    for (const { extents } of this.spools) for (const path of paths ?? [...extents.keys()]) extents.delete(path);
  }

  async open(path: string, range?: ByteRange): Promise<OpenFile> {
    if (!this.expected.has(path)) return this.stream(path, range);
    const opened = this.turn.then(() => this.openSpooled(path, range));
    this.turn = opened.catch(() => undefined);
    return opened;
  }

  private sizeOf(path: string): number {
    return this.lister.knownSize(path) ?? 0;
  }

  private fitsBatch(path: string): boolean {
    return this.sizeOf(path) <= this.scratch.batchBytes && !this.lister.isKnownFolder(path);
  }

  /** Files that were listed by other means could otherwise fill the disk. */
  private async learnSizes(): Promise<void> {
    const unknown = [...this.expected].filter((path) => !this.lister.isKnownFolder(posix.dirname(path)));
    if (unknown.length > 0) await this.lister.stat(unknown);
    for (const path of unknown) if (!this.fitsBatch(path)) this.expected.delete(path);
  }

  private getSeparator(): Promise<Separator> {
    return (this.separator ??= this.scratch.folder().then(makeSeparator));
  }

  private async openSpooled(path: string, range?: ByteRange): Promise<OpenFile> {
    const fetched = this.spools.find(({ extents }) => extents.has(path));
    if (!fetched) await this.learnSizes();
    if (!fetched && !this.fitsBatch(path)) return this.stream(path, range);
    const spool = fetched ?? (await this.fetchFrom(path));
    const extent = spool.extents.get(path);
    // A file is served whole only once, since a second read wants what it holds by then. Ranges come in series.
    if (!range || !extent) {
      spool.extents.delete(path);
      this.expected.delete(path);
    }
    if (!extent) throw notFound(this.dfs.uri(path));
    const offset = Math.min(range?.offset ?? 0, extent.size);
    const length = Math.min(range?.length ?? Infinity, extent.size - offset);
    if (length === 0) return { chunks: [] };
    // Opened now, so that it outlives the spool's removal.
    const handle = await onDisk('read', spool.file, () => open(spool.file));
    return { chunks: readExtent(handle, spool.file, extent.start + offset, length) };
  }

  private async fetchFrom(first: string): Promise<Spool> {
    const separator = await this.getSeparator();
    const due = [...this.expected].filter((path) => !this.spools.some(({ extents }) => extents.has(path)));
    const at = Math.max(due.indexOf(first), 0);
    const order = [...new Set([first, ...due.slice(at), ...due.slice(0, at)])];
    const limit = { sizeOf: (path: string) => this.sizeOf(path), budget: this.scratch.batchBytes };
    const [paths = []] = batches(order, (path) => [literal(path), separator.argument], limit);

    const kept = this.spools.filter(({ extents }) => extents.size > 0).slice(1 - KEPT_SPOOLS);
    for (const spool of this.spools) if (!kept.includes(spool)) await this.scratch.discard(spool.file);
    this.spools = kept;

    const file = join(await this.scratch.folder(), 'spool');
    const sizes = paths.map(() => 0);
    const missing = new Set<string>();
    const pieces = cat(this.dfs, separator, paths, missing);
    async function* content(): AsyncGenerator<Buffer> {
      for await (const { index, bytes } of pieces) {
        sizes[index] = (sizes[index] ?? 0) + bytes.length;
        yield bytes;
      }
    }
    await onDisk('write', file, () => writeFile(file, content()));

    const spool: Spool = { file, extents: new Map() };
    let start = 0;
    for (const [index, path] of paths.entries()) {
      const size = sizes[index] ?? 0;
      spool.extents.set(path, missing.has(path) ? null : { start, size });
      start += size;
    }
    this.spools.push(spool);
    return spool;
  }

  /** The command cannot seek, so a range is read from the start of its file. */
  private async stream(path: string, range: ByteRange = { offset: 0 }): Promise<OpenFile> {
    const uri = this.dfs.uri(path);
    if (path.includes(':')) throw notFound(uri);
    const missing = new Set<string>();
    const pieces = cat(this.dfs, await this.getSeparator(), [path], missing);
    const advance = async (): Promise<Buffer | undefined> => {
      const next = await pieces.next();
      if (missing.size > 0) throw notFound(uri);
      return next.done ? undefined : next.value.bytes;
    };
    const first = await advance().catch((error: unknown) => {
      throw error instanceof Error && error.message.endsWith('Is a directory') ? notAFile(uri) : error;
    });

    async function* chunks(): AsyncGenerator<Buffer> {
      try {
        for (let bytes = first; bytes; bytes = await advance()) yield bytes;
      } finally {
        await pieces.return(undefined);
      }
    }
    return { chunks: sliced(chunks(), range) };
  }
}

async function* readExtent(handle: FileHandle, file: string, start: number, length: number): AsyncGenerator<Buffer> {
  try {
    for (let done = 0; done < length;) {
      const buffer = Buffer.allocUnsafe(Math.min(CHUNK_BYTES, length - done));
      const { bytesRead } = await onDisk('read', file, () => handle.read(buffer, 0, buffer.length, start + done));
      if (bytesRead === 0) throw new CkptError('failed', `The scratch file ${file} was cut short while in use`);
      done += bytesRead;
      yield buffer.subarray(0, bytesRead);
    }
  } finally {
    await handle.close();
  }
}
