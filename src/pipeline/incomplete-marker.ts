import { posix } from 'node:path';
import type { Finding } from '../checkpoint/findings/finding.ts';
import { replaceStored } from '../stores/content.ts';
import type { Entry, Store } from '../stores/store.ts';
import { isTemporaryName } from '../stores/temporary-name.ts';
import { pathsOf } from '../stores/tree.ts';
import { isPathList, readOwnJson } from './own-json.ts';

export const MARKER = '_ckpt_incomplete';

/** Lies in a tree for as long as it is written in place, so that a later run knows what is its own. */
export interface Marker {
  /** Tells one run from another. */
  run: string;
  /** What is being copied here; absent for a rewrite. */
  source?: string;
  /** Every file that the run may leave. Any other shows that something else has written here since. */
  files: string[];
  /** The time that each of them has once it is whole. A job would write the same names, but not at these times. */
  times?: number[];
  /** For a rewrite: the name of the folder beside the tree that takes the originals. */
  originals?: string;
  /** For a rewrite: set once the originals are safe, to the files that the tree did not have before. */
  added?: string[];
  /** For a rewrite of a sink's log: `files` leaves out the data files. */
  logAlone?: boolean;
}

/** The marker, a lease beside it, or a store's temporary file for either. */
export function isMarkerFile({ path }: Entry): boolean {
  return !path.includes('/') && (path.includes(MARKER) || isTemporaryName(path));
}

export function markerPath(root: string): string {
  return posix.join(root, MARKER);
}

export function namesAndTimes(entries: Iterable<Entry>): Pick<Marker, 'files' | 'times'> {
  const files = [...entries].filter(({ kind }) => kind === 'file');
  return { files: pathsOf(files), times: files.map(({ modified }) => modified) };
}

export async function writeMarker(store: Store, root: string, marker: Marker): Promise<void> {
  await replaceStored(store, markerPath(root), JSON.stringify(marker));
}

/** Undefined if there is none, or if it is not one that can be trusted. */
export async function readMarker(store: Store, root: string): Promise<Marker | undefined> {
  const marker = await readOwnJson<Marker>(store, markerPath(root));
  return isPathList(marker?.files) && isPathList(marker?.added ?? []) ? (marker as Marker) : undefined;
}

/** A file that the marked run did not write. */
export function foreignFile(entries: readonly Entry[], marker?: Pick<Marker, 'files'>): Entry | undefined {
  const own = new Set(marker?.files);
  return entries.find((entry) => entry.kind === 'file' && !isMarkerFile(entry) && !own.has(entry.path));
}

export function incompleteCopy(entries: readonly Entry[], uri: string): Finding[] {
  if (!entries.some(({ path }) => path === MARKER)) return [];
  return [
    {
      code: 'incomplete-copy',
      severity: 'error',
      path: MARKER,
      message: `A ckpt run that wrote to ${uri} has not finished.`,
      hint: 'Run the same ckpt command again, and start no job on the folder until then.',
    },
  ];
}
