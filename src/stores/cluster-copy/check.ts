import { createHash } from 'node:crypto';
import { posix } from 'node:path';
import { hasCode } from '../../support/errors.ts';
import { inParallel } from '../../support/parallel.ts';
import { checksumMismatch, notFound } from '../failures.ts';
import { fileChecksums } from '../hdfs-command/checksums.ts';
import { Dfs } from '../hdfs-command/dfs.ts';
import { DEFAULT_CONCURRENCY, type Entry, type StoreOptions } from '../store.ts';
import type { ClusterCopy, End } from './job.ts';

/** Whether the copy's content is compared with the source's. Otherwise only names and sizes are. */
export function comparesChecksums({ from, to }: Pick<ClusterCopy, 'from' | 'to'>): boolean {
  return from.location.scheme === 'hdfs' && to.location.scheme === 'hdfs';
}

function pathIn({ location }: End, { path }: Entry): string {
  return posix.join(location.path, path);
}

async function sizesIn({ location, store }: End): Promise<Map<string, number>> {
  const entries = await store.list(location.path).catch((error: unknown) => {
    if (hasCode(error, 'not-found')) return [];
    throw error;
  });
  return new Map(entries.filter(({ kind }) => kind === 'file').map(({ path, size }) => [path, size]));
}

export async function throwIfSourceVanished({ from, files }: ClusterCopy): Promise<void> {
  const present = await sizesIn(from);
  const gone = files.find(({ path }) => !present.has(path));
  if (gone)
    throw notFound(from.store.uri(pathIn(from, gone)), 'It was deleted during the copy. Run the command again.');
}

/** A job that ends well may still have skipped files or left parts of them. */
export async function checkCopy(copy: ClusterCopy, options: StoreOptions): Promise<void> {
  const { to, files } = copy;
  const sizes = await sizesIn(to);
  const wrong = files.find(({ path, size }) => sizes.get(path) !== size);
  if (wrong) {
    await throwIfSourceVanished(copy);
    const found = sizes.get(wrong.path);
    const held = found === undefined ? 'no file' : `${found} bytes`;
    throw checksumMismatch(to.store.uri(pathIn(to, wrong)), `${wrong.size} bytes`, held);
  }
  const leftovers = [...sizes.keys()].filter((path) => posix.basename(path).startsWith('.distcp.tmp.'));
  if (leftovers.length > 0) await to.store.remove(leftovers.map((path) => posix.join(to.location.path, path)));
  if (comparesChecksums(copy)) await compareContent(copy, options);
}

async function compareContent({ from, to, files }: ClusterCopy, options: StoreOptions): Promise<void> {
  const pathsIn = (end: End, entries: readonly Entry[]): string[] => entries.map((file) => pathIn(end, file));
  const checksumsIn = (end: End): Promise<string[]> =>
    fileChecksums(new Dfs(end.location.authority, options), pathsIn(end, files));
  const [sent = [], held = []] = await inParallel([from, to], 2, checksumsIn);

  // Another block size, erasure coding or encryption gives equal content another checksum. Reading both tells.
  const doubtful = files.filter((_, index) => sent[index] === undefined || sent[index] !== held[index]);
  for (const end of [from, to]) end.store.expectReads?.(pathsIn(end, doubtful));
  await inParallel(doubtful, options.concurrency ?? DEFAULT_CONCURRENCY, async (file) => {
    const [source, copy] = [await hashOf(from, file), await hashOf(to, file)];
    if (source !== copy) throw checksumMismatch(to.store.uri(pathIn(to, file)), source, copy);
  });
}

async function hashOf(end: End, file: Entry): Promise<string> {
  const hash = createHash('sha256');
  for await (const chunk of (await end.store.open(pathIn(end, file))).chunks) hash.update(chunk);
  return hash.digest('hex');
}
