import { createHash } from 'node:crypto';
import { posix } from 'node:path';
import type { Snapshot } from '../../checkpoint/folder/snapshot.ts';
import { sliced } from '../../stores/content.ts';
import type { Entry, OpenFile } from '../../stores/store.ts';
import { ignoring } from '../../support/errors.ts';
import { inParallel } from '../../support/parallel.ts';
import { isMarkerFile } from '../../checkpoint/folder/own-files.ts';
import { type Marker } from '../incomplete-marker.ts';
import type { Place, Session } from '../session.ts';

export async function digestOf({ chunks }: OpenFile, length?: number): Promise<{ size: number; digest: string }> {
  const hash = createHash('sha256');
  let size = 0;
  for await (const chunk of sliced(chunks, { offset: 0, length })) {
    hash.update(chunk);
    size += chunk.length;
  }
  return { size, digest: hash.digest('hex') };
}

/**
 * The files of a half-written folder that the marked run did not write. One of its own has the time that the marker
 * gives, or, where the write was cut off, holds the start of what was to be written.
 */
export async function strangersAmong(
  session: Session,
  { store, location }: Place,
  { entries, marker }: { entries: readonly Entry[]; marker: Pick<Marker, 'files' | 'times'> },
  intended: (path: string) => Snapshot | undefined,
): Promise<Entry[]> {
  const times = new Map(marker.files.map((path, index) => [path, marker.times?.[index]]));
  const isOwn = async ({ path, modified }: Entry): Promise<boolean> => {
    if (!times.has(path)) return false;
    const where = posix.join(location.path, path);
    // S3 lists the time of the upload.
    const kept = store.renames ? modified : (await store.stat(where))?.modified;
    if ([modified, kept].includes(times.get(path) ?? NaN)) return true;
    const source = intended(path);
    if (!source) return false;
    const held = await digestOf(await store.open(where));
    return (await digestOf(await source.open(path), held.size)).digest === held.digest;
  };
  const files = entries.filter((entry) => entry.kind === 'file' && !isMarkerFile(entry));
  const own = await inParallel(files, session.concurrency, (file) =>
    isOwn(file).catch(ignoring('not-found', 'refused')),
  );
  return files.filter((_, index) => !own[index]);
}
