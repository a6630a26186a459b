import { decodeLoggedPath, percentDecode } from '../../formats/query/logged-path.ts';
import { formatAddress, namenodeOf, parseAddress, sameAddress } from '../../formats/address.ts';
import { isLeft } from '../addresses/mapping.ts';
import type { LoggedFolder } from './report.ts';

// A log can name millions of files, so what follows from an address is worked out once for all that lie under it.

const CACHED_PREFIXES = 20_000;
const LISTED_FOLDERS = 100;

/** `rest` is what follows the prefix in the logged path. */
export type PrefixLookup<Result> = (logged: string) => { result: Result; rest: string };

/** `work` gets a decoded prefix. Neighbours in a log mostly share theirs, so the last one is tried first. */
function remembering<Result>(
  work: (address: string) => Result,
): (prefix: string) => { prefix: string; result: Result } {
  const cache = new Map<string, { prefix: string; result: Result }>();
  let last: { prefix: string; result: Result } | undefined;
  return (slice) => {
    if (slice === last?.prefix) return last;
    last = cache.get(slice);
    if (last) return last;
    if (cache.size >= CACHED_PREFIXES) cache.clear();
    // A slice would keep the whole block that it was cut from in memory.
    const prefix = Buffer.from(slice).toString();
    last = { prefix, result: work(decodeLoggedPath(prefix)) };
    cache.set(prefix, last);
    return last;
  };
}

function startOfPath(logged: string): number {
  const slash = logged.indexOf('/');
  const start = logged[slash + 1] === '/' ? logged.indexOf('/', slash + 2) : slash;
  return start < 0 ? logged.length : start;
}

function endOfName(logged: string, slash: number): number {
  const next = logged.indexOf('/', slash + 1);
  return next < 0 ? logged.length : next;
}

/** Cuts each path before its file's name, or after `depth()` folders if that comes first. */
export function perFolder<Result>(
  work: (address: string) => Result,
  depth = (): number => Infinity,
): PrefixLookup<Result> {
  const lookUp = remembering(work);
  return (logged) => {
    let cut = startOfPath(logged);
    for (let left = Math.max(1, depth()); left > 0; left--) {
      const next = logged.indexOf('/', cut + 1);
      if (next < 0) break;
      cut = next;
    }
    return { result: lookUp(logged.slice(0, cut)).result, rest: logged.slice(cut) };
  };
}

/** Cuts each path as soon as it is clear which of `addresses` it lies under. */
export function perPrefix<Result>(
  work: (address: string) => Result,
  addresses: readonly string[],
): PrefixLookup<Result> {
  const parents = new Set(['']);
  for (const address of addresses) {
    const names = (parseAddress(address)?.path ?? '').split('/');
    for (let depth = 1; depth < names.length; depth++) parents.add(names.slice(0, depth).join('/'));
  }
  const lookUp = remembering(work);
  let last: { prefix: string; result: Result } | undefined;
  return (logged) => {
    if (!last || logged[last.prefix.length] !== '/' || logged.slice(0, last.prefix.length) !== last.prefix) {
      const start = startOfPath(logged);
      let cut = start;
      while (cut < logged.length && parents.has(percentDecode(logged.slice(start, cut)))) cut = endOfName(logged, cut);
      last = lookUp(logged.slice(0, cut));
    }
    return { result: last.result, rest: logged.slice(last.prefix.length) };
  };
}

/** A folder without its partition folders. */
export function rootOf(folder: string): string {
  return partitionParents(folder).at(-1) ?? folder;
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

/** Each NameNode once, in its first spelling. */
export function namenodesOf(references: readonly { uri: string }[]): string[] {
  const named = [...new Set(references.flatMap(({ uri }) => namenodeOf(uri) ?? []))];
  return named.filter((namenode, index) => named.findIndex((other) => sameAddress(other, namenode)) === index);
}

export interface TalliedFolder extends LoggedFolder {
  /** The first log that names it. */
  file: string;
}

/** Counts files by folder, and folds folders into their parents when there are too many to list. */
export class FolderTally {
  private byUri = new Map<string, TalliedFolder>();
  /** How many names of a path are kept. */
  depth = Infinity;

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
