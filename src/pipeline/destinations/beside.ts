import { createHash } from 'node:crypto';
import { readlink, realpath } from 'node:fs/promises';
import { posix } from 'node:path';
import { fileSystemKey } from '../../formats/address.ts';
import type { Location } from '../../stores/location.ts';
import { CkptError, ignoring } from '../../support/errors.ts';
import { timeStamp } from '../../support/units.ts';
import type { Place } from '../session.ts';

// Leaves room for a suffix within the 255 bytes that a name may have.
const LONGEST_STEM = 180;
const MOST_LINKS = 40;

/** A long name is cut, and gets a hash so that it stays its own. */
function stemOf(path: string): string {
  const name = posix.basename(path);
  if (Buffer.byteLength(name) <= LONGEST_STEM) return name;
  const start = Buffer.from(name)
    .toString('utf8', 0, LONGEST_STEM - 20)
    .replace(/\ufffd$/, '');
  return `${start}-${createHash('sha256').update(name).digest('hex').slice(0, 16)}`;
}

/** A new name beside a location, for content that is kept. */
export function asidePath({ path, uri }: Location, reason: 'replaced' | 'originals'): string {
  if (path === '/') {
    throw new CkptError('refused', `${uri} is a root, so nothing can be kept beside it`, {
      hint: 'Use a folder below it.',
    });
  }
  return posix.join(posix.dirname(path), `${stemOf(path)}.ckpt-${reason}-${timeStamp()}`);
}

export function hiddenSibling(path: string, purpose: string): string {
  return posix.join(posix.dirname(path), `.${stemOf(path)}.ckpt-${purpose}`);
}

export function stagingPath(path: string, run: string): string {
  return hiddenSibling(path, `partial-${run}`);
}

/** The folders that earlier runs have staged for this destination. Another user's leftovers are in nobody's way. */
export async function oldStaging({ store, location }: Place): Promise<string[]> {
  const parent = posix.dirname(location.path);
  const siblings = await store.list(parent, { shallow: true }).catch(unlessForeign);
  return (siblings ?? [])
    .map(({ path }) => posix.join(parent, path))
    .filter((path) => path === stagingPath(location.path, path.slice(-12)));
}

/** The caller holds the destination's claim. */
export async function removeStaging({ store }: Place, folders: readonly string[]): Promise<void> {
  if (folders.length > 0) await store.remove(folders).catch(unlessForeign);
}

const unlessForeign = ignoring('not-found', 'denied');

/** A link stays a link: what is written, or moved aside, is what it leads to. */
export async function behindLinks(place: Place): Promise<Place> {
  const { location } = place;
  let { path } = location;
  for (let links = 0; location.scheme === 'file' && links < MOST_LINKS; links++) {
    const target = await readlink(path).catch(() => undefined);
    if (target === undefined) break;
    path = posix.resolve(await realpath(posix.dirname(path)), target);
  }
  return { ...place, location: { ...location, path } };
}

async function throughLinks(path: string): Promise<string> {
  return realpath(path).catch(async () => posix.join(await throughLinks(posix.dirname(path)), posix.basename(path)));
}

/** The same for each spelling of a folder. It ends in a slash. */
export async function identityOf(location: Location): Promise<string> {
  const path = location.scheme === 'file' ? await throughLinks(location.path) : location.path;
  return fileSystemKey(location).replace(/^s3[an]/, 's3') + posix.join(path, '/');
}

type Identified = Pick<Location, 'uri'> & { identity: string };

/** Writing into the source, or over a folder that holds it, would change it. */
export async function refuseOverlap(source: Location, destination: Location): Promise<void> {
  assertApart(
    { ...source, identity: await identityOf(source) },
    { ...destination, identity: await identityOf(destination) },
  );
}

export function assertApart(source: Identified, destination: Identified): void {
  const [from, to] = [source.identity, destination.identity];
  if (from === to) {
    throw new CkptError('usage', `${source.uri} is both the source and the destination`, {
      hint: 'To change a checkpoint where it lies, use ckpt rewrite.',
    });
  }
  if (!from.startsWith(to) && !to.startsWith(from)) return;
  const [inner, outer] = from.startsWith(to) ? [source, destination] : [destination, source];
  throw new CkptError('usage', `${inner.uri} lies inside ${outer.uri}`, {
    hint: 'Name a destination that is apart from the source: the new folder itself, not its parent.',
  });
}

export function occupiedDestination(uri: string, what: string): CkptError {
  return new CkptError('occupied', `The destination ${uri} ${what}`, {
    hint: 'Check the order of the arguments, choose another destination, or add --replace to move it aside.',
  });
}

export function jobStillRuns(uri: string): CkptError {
  return new CkptError('still-running', `${uri} is being written, so a job still runs on it`, {
    hint: 'Stop the job first with ckpt stop.',
  });
}
