import { FileLogReader, type EntryVisitor, type FileLogKind } from '../../formats/structured/file-log.ts';
import type { Fault } from '../../formats/structured/log-text.ts';
import { decodeLoggedPath, encodeLoggedPath } from '../../formats/structured/logged-path.ts';
import { DEFAULT_CONCURRENCY } from '../../stores/store.ts';
import { inParallel } from '../../support/parallel.ts';
import { MIB } from '../../support/units.ts';
import { formatAddress, parseAddress } from '../address.ts';
import type { Finding } from '../findings.ts';
import { isLeft } from '../mapping.ts';
import type { Snapshot } from '../snapshot.ts';
import { nameOf, unreadable, type LogFile } from './log-folder.ts';
import type { LoggedFolder } from './report.ts';

const CACHED_FOLDERS = 20_000;
const LISTED_FOLDERS = 100;

/** Gives the size that the log has with the visitor's paths, or why Spark cannot read it. */
export async function scanLog(
  snapshot: Snapshot,
  path: string,
  kind: FileLogKind,
  visit: EntryVisitor,
): Promise<number | Fault> {
  const reader = new FileLogReader(kind, visit);
  let size = 0;
  for await (const text of reader.read((await snapshot.open(path)).chunks)) size += Buffer.byteLength(text);
  return reader.fault ?? size;
}

/** Works on small logs side by side, and on large ones in turn to keep memory low. The results keep their order. */
export async function forEachLog<Result>(
  snapshot: Snapshot,
  files: readonly LogFile[],
  work: (file: LogFile) => Promise<Result>,
): Promise<Result[]> {
  snapshot.expectReads(files.map((file) => file.path));
  let large: Promise<unknown> = Promise.resolve();
  return inParallel(files, DEFAULT_CONCURRENCY, (file) => {
    if ((snapshot.entry(file.path)?.size ?? 0) < 4 * MIB) return work(file);
    const turn = large.then(() => work(file));
    large = turn;
    return turn;
  });
}

/** Visits every entry of several logs, and reports those that Spark cannot read. */
export async function scanLogs(
  snapshot: Snapshot,
  files: readonly LogFile[],
  kind: FileLogKind,
  visitorFor: (file: LogFile) => EntryVisitor,
): Promise<Finding[]> {
  const findings = await forEachLog(snapshot, files, async (file) => {
    const result = await scanLog(snapshot, file.path, kind, visitorFor(file));
    return typeof result === 'number' ? [] : [unreadable(file.path, result)];
  });
  return findings.flat();
}

/**
 * Works something out once for each folder of a log, from its decoded address. A file that one of `prefixes` may name
 * by itself is worked out alone. `rest` is what follows that address in the logged path.
 */
export function perFolder<Result>(
  work: (address: string) => Result,
  prefixes: readonly string[] = [],
): (logged: string) => { result: Result; rest: string } {
  const names = new Set(prefixes.map((prefix) => `/${nameOf(encodeLoggedPath(parseAddress(prefix)?.path ?? ''))}`));
  const cache = new Map<string, { result: Result }>();
  return (logged) => {
    const slash = logged.lastIndexOf('/');
    const cut = slash <= 0 || (names.size > 0 && names.has(logged.slice(slash))) ? logged.length : slash;
    let known = cache.get(logged.slice(0, cut));
    if (!known) {
      if (cache.size >= CACHED_FOLDERS) cache.clear();
      // A slice would keep the whole block that it was cut from in memory.
      const folder = Buffer.from(logged.slice(0, cut)).toString();
      known = { result: work(decodeLoggedPath(folder)) };
      cache.set(folder, known);
    }
    return { result: known.result, rest: logged.slice(cut) };
  };
}

/** A folder, then each folder above it for as long as only partition folders (`day=1`) are taken off. */
export function partitionParents(folder: string): string[] {
  const parents = [folder];
  for (let rest = folder; /[^/]\/[^/=]+=[^/]*$/.test(rest); parents.push(rest)) {
    rest = rest.slice(0, rest.lastIndexOf('/'));
  }
  return parents;
}

/** As `isLeft`, but a bare path also stands for that path on any file system: logs hold only whole URIs. */
export function liesUnder(uri: string, prefixes: readonly string[] = []): boolean {
  return prefixes.length > 0 && (isLeft(uri, prefixes) || isLeft(parseAddress(uri)?.path ?? '', prefixes));
}

export interface TalliedFolder extends LoggedFolder {
  /** The first log that names it. */
  file: string;
}

/** Counts files by folder, and folds folders into their parents when there are too many to list. */
export class FolderTally {
  private byUri = new Map<string, TalliedFolder>();
  private depth = Infinity;

  get folders(): TalliedFolder[] {
    return [...this.byUri.values()].sort((left, right) => (left.uri < right.uri ? -1 : 1));
  }

  add(folder: string, file: string, files = 1): void {
    let known = this.byUri.get(folder);
    if (!known) {
      const uri = this.shortened(folder);
      known = this.byUri.get(uri) ?? { uri, files: 0, file };
      this.byUri.set(uri, known);
    }
    known.files += files;
    if (file < known.file) known.file = file;
    if (this.byUri.size > LISTED_FOLDERS && this.depth > 0) this.fold();
  }

  private shortened(folder: string): string {
    const address = this.depth === Infinity ? undefined : parseAddress(folder);
    if (!address) return folder;
    return formatAddress({ ...address, path: address.path.split('/', this.depth + 1).join('/') });
  }

  private fold(): void {
    const folders = [...this.byUri.values()];
    const depths = folders.map(({ uri }) => (parseAddress(uri)?.path ?? '').split('/').length - 1);
    this.depth = Math.max(0, Math.max(...depths) - 1);
    this.byUri = new Map();
    for (const { uri, file, files } of folders) this.add(uri, file, files);
  }
}
