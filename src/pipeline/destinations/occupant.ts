import { posix } from 'node:path';
import type { Finding } from '../../checkpoint/findings/finding.ts';
import { identify } from '../../checkpoint/kinds/identity.ts';
import type { AnyCheckpoint } from '../../checkpoint/kinds/index.ts';
import { Snapshot } from '../../checkpoint/folder/snapshot.ts';
import type { Entry, Store } from '../../stores/store.ts';
import { foldersAbove, folderTree, listIfThere, pathsOf } from '../../stores/tree.ts';
import { ignoring } from '../../support/errors.ts';
import { count } from '../../support/units.ts';
import { foreignFile, readMarker, type Marker } from '../incomplete-marker.ts';
import { isMarkerFile } from '../../checkpoint/folder/own-files.ts';
import { pinCheckpoint } from '../pin.ts';
import { pinListing } from '../../checkpoint/job/pin-listing.ts';
import type { Payload } from '../payload.ts';
import type { Place, Session } from '../session.ts';
import { below, removeStartFiles } from '../write-files.ts';
import { jobStillRuns, occupiedDestination } from './beside.ts';
import { changedMeanwhile, refuseIfClaimed } from './claim.ts';
import { readJournal, signatureOf, type Journal } from './journal.ts';
import { StagedFolder } from './staged-folder.ts';
import { strangersAmong } from './strangers.ts';

type Stages = readonly (readonly string[])[];

export interface Occupant {
  /** `vacant` is a folder with no files, or with only what an interrupted run of the same copy has left. */
  kind: 'nothing' | 'file' | 'vacant' | 'content';
  entries: readonly Entry[];
  startFiles: Stages;
  /** That of an interrupted run of the same copy. */
  marker?: Marker;
  journal?: Journal;
  /** The files that have come into an unfinished input folder from elsewhere. They stay. */
  arrivals?: string[];
  /** Of a checkpoint: the file that keeps Spark from starting on it. */
  barrier?: string;
}

export interface OccupantRequest {
  /** What is being copied, so that a later run can tell its own leftovers. */
  source: string;
  replace?: boolean;
  force?: boolean;
}

const NOTHING: Occupant = { kind: 'nothing', entries: [], startFiles: [] };

/** Objects that a client has encrypted cannot be understood, but can be moved aside. */
const unlessSealed = ignoring('refused');

async function contentAt(
  session: Session,
  { store, location }: Place,
  force?: boolean,
): Promise<Occupant & { checkpoint?: AnyCheckpoint }> {
  const tree = folderTree(store, location.path);
  const pinned = await pinCheckpoint(session, tree, { watch: 'fully' }).catch(unlessSealed);
  if (pinned?.running && !force) throw jobStillRuns(location.uri);
  const { checkpoint } = pinned ?? {};
  const entries = pinned?.listed.entries ?? (await tree.list());
  return {
    kind: 'content',
    entries,
    startFiles: checkpoint?.startFiles ?? [],
    barrier: checkpoint?.barrier?.path,
    checkpoint,
  };
}

/** What lies at a destination. Content is refused unless it may be moved aside, which a running job's may not. */
export async function findOccupant(session: Session, place: Place, request: OccupantRequest): Promise<Occupant> {
  const { store, location } = place;
  const { path, uri } = location;
  const found = await store.stat(path);
  if (!found) return NOTHING;
  if (found.kind === 'file') {
    if (!request.replace || !store.renames) throw occupiedDestination(uri, 'is a file');
    return { ...NOTHING, kind: 'file' };
  }
  const tree = folderTree(store, path);
  // A mistyped destination may be huge; its top level mostly settles the matter.
  const top = await store.list(path, { shallow: true });
  refuseIfClaimed(place, top);
  const marker = top.some(isMarkerFile) ? await readMarker(store, path) : undefined;
  if (marker?.source === request.source) {
    const entries = await tree.list();
    const pinned = await pinListing(new Snapshot(tree, entries), false).catch(unlessSealed);
    const journal = await readJournal(store, path, request.source);
    return { kind: 'vacant', entries, startFiles: pinned?.checkpoint?.startFiles ?? [], marker, journal };
  }
  const entries = foreignFile(top) ? top : await tree.list();
  const foreign = foreignFile(entries);
  if (!foreign) return { kind: 'vacant', entries, startFiles: [] };
  if (!request.replace) throw occupiedDestination(uri, `already holds files, such as ${foreign.path}`);
  return contentAt(session, place, request.force);
}

async function hasGoneOn(there?: AnyCheckpoint, copied?: AnyCheckpoint): Promise<boolean> {
  if (!there || !copied) return false;
  const [now, before] = [await identify(there.kind, there.snapshot), await identify(copied.kind, copied.snapshot)];
  return now !== undefined && now.job === before?.job && now.progress > before.progress;
}

/** Leftovers among which something else has written become content, which is moved aside and not deleted. */
export async function sortLeftovers(
  session: Session,
  place: Place,
  occupant: Occupant,
  { snapshot, checkpoint, isPlain }: Payload,
  { replace, force }: OccupantRequest,
): Promise<{ occupant: Occupant; findings: Finding[] }> {
  const { marker, journal } = occupant;
  const entries = occupant.entries.filter((entry) => journal?.get(entry.path)?.[1] !== signatureOf(entry));
  const strangers = marker ? await strangersAmong(session, place, { entries, marker }, () => snapshot) : [];
  const [first] = strangers;
  if (!first) return { occupant, findings: [] };
  const isArrival = ({ path }: Entry): boolean => !snapshot.entry(path);
  if (isPlain && strangers.every(isArrival))
    return { occupant: { ...occupant, arrivals: pathsOf(strangers) }, findings: [] };
  const { uri } = place.location;
  const content = await contentAt(session, place, force);
  if (!replace && (await hasGoneOn(content.checkpoint, checkpoint))) {
    throw occupiedDestination(uri, 'holds this job at a later batch: it has resumed there since the interrupted copy');
  }
  const finding: Finding = {
    code: 'foreign-file',
    severity: 'warning',
    path: first.path,
    message: `Since the interrupted copy, something else has written ${count(strangers.length, 'file')} in ${uri}, such as ${first.path}. So what the folder holds is moved aside, not deleted.`,
    hint: 'A job was probably started too early, and began afresh. Check what it has written to its output.',
  };
  return { occupant: { ...content, marker }, findings: [finding] };
}

/** Between the first look and the claim, another run may have come and gone. */
export async function refuseIfChanged({ store, location }: Place, occupant: Occupant): Promise<void> {
  if (occupant.kind === 'file') return;
  const describe = (entries: readonly Entry[]): string =>
    entries
      .filter((entry) => !entry.path.includes('/') && !isMarkerFile(entry))
      .map(({ path, kind, size, modified, version = '' }) =>
        kind === 'file' ? `${path} ${size} ${modified} ${version}` : path,
      )
      .join('/');
  const now = await listIfThere(store, location.path, { shallow: true });
  if (describe(now) !== describe(occupant.entries)) throw changedMeanwhile(location.uri);
}

/** Empties a folder but for the marker and these barriers, start files first. */
export async function clearFolder(
  store: Store,
  path: string,
  entries: readonly Entry[],
  starts: Stages,
  barriers: readonly string[] = [],
): Promise<void> {
  await removeStartFiles(store, path, starts);
  const kept = new Set(barriers.flatMap((barrier) => [...foldersAbove(barrier), barrier]));
  const isOutermost = (entry: Entry): boolean => !entry.path.includes('/') || kept.has(posix.dirname(entry.path));
  await store.remove(
    below(
      path,
      entries.filter((entry) => isOutermost(entry) && !kept.has(entry.path) && !isMarkerFile(entry)),
    ),
  );
}

/** For a store that cannot rename, and a folder that must stay. */
export async function moveAsideByCopy(
  session: Session,
  { store, location }: Place,
  { entries }: Occupant,
  root: string,
): Promise<void> {
  const content = new Snapshot(
    folderTree(store, location.path),
    entries.filter((entry) => !isMarkerFile(entry)),
  );
  await new StagedFolder(session, { store, root }).fill({ snapshot: content }, [content.files]);
}
