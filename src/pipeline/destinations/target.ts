import { isArchive } from '../../containers/archive/names.ts';
import type { Location } from '../../stores/location.ts';
import { usageError } from '../../support/errors.ts';
import type { Run } from '../change.ts';
import { engineFor, type EngineRequest } from '../engines/choose.ts';
import { commandOf } from '../incomplete-marker.ts';
import type { Place, Session } from '../session.ts';
import type { Source } from '../source.ts';
import { behindLinks, identityOf, assertApart } from './beside.ts';
import type { Destination } from './destination.ts';
import { FilledFolder } from './filled-folder.ts';
import type { FolderRequest } from './folder.ts';
import { NewFolder } from './new-folder.ts';
import { findOccupant } from './occupant.ts';
import { finishedFolderAt, UnlessEqual } from './unless-equal.ts';

/** A source on its way. */
export interface Leg {
  source: Source;
  /** Undefined for a tree such as a backup. */
  from?: Place;
  /** A folder or an archive. Undefined unless it is copied to one. */
  to?: Place;
  engine?: EngineRequest;
  keepsEqual: boolean;
}

/** Why Spark could not be started on this address, if it could not. */
export function whyUnusable({ scheme, path }: Location): string | undefined {
  if (isArchive(path)) return 'an archive';
  return scheme.endsWith('webhdfs') ? 'a WebHDFS endpoint' : undefined;
}

/** A new folder is staged beside its place. Where there is no rename, or the folder has been made already, it is filled. */
async function openFolder(session: Session, place: Place, request: FolderRequest): Promise<Destination> {
  const occupant = await findOccupant(session, place, request);
  const isFilled = !place.store.renames || occupant.kind === 'vacant' || occupant.marker !== undefined;
  return new (isFilled ? FilledFolder : NewFolder)(session, place, occupant, request);
}

async function openDestination(session: Session, leg: Leg, typed: Place, run: Run): Promise<Destination> {
  const { source, from, engine, keepsEqual } = leg;
  const to = await behindLinks(typed);
  const viaEngine = engine && from && (await engineFor(session, from, to, engine));
  const { replace, force, until } = run;
  if (isArchive(typed.location.path)) {
    if (until === 'stage') throw usageError(`--precopy needs a folder, and ${typed.location.uri} is an archive`);
    const { ArchiveDestination } = await import('./archive.ts');
    return new ArchiveDestination(session, to, replace);
  }
  const origin = from?.location.uri ?? source.tree.within ?? source.tree.uri;
  const request = {
    source: origin,
    command: commandOf(session, run),
    replace,
    force,
    precopy: until === 'stage',
    ...viaEngine,
  };
  const open = (): Promise<Destination> => openFolder(session, to, request);
  const there = keepsEqual ? await finishedFolderAt(to) : undefined;
  return there ? new UnlessEqual(session, to.location.uri, there, open) : open();
}

/** Gives each source that is copied its destination. One that lies inside another is written as a part of that. */
export async function openTargets(session: Session, legs: readonly Leg[], run: Run): Promise<void> {
  const [reads, writes] = [
    new Map<Place, { identity: string; mayHoldIt: boolean }>(),
    new Array<{ leg: Leg; to: Place; identity: string }>(),
  ];
  for (const leg of legs) {
    const { from, to, source } = leg;
    const read = from ?? (source.tree.within === undefined ? undefined : await session.place(source.tree.within));
    // A checkpoint may be put into an output that is not copied itself.
    const mayHoldIt = source.placement.holds === 'data' && source.placement.fate !== 'moves';
    if (read) reads.set(read, { identity: await identityOf(read.location), mayHoldIt });
    if (to) writes.push({ leg, to, identity: await identityOf(to.location) });
  }
  writes.sort((left, right) => left.identity.length - right.identity.length);
  for (const { to, identity } of writes) {
    for (const [from, read] of reads) {
      const liesInside = identity.startsWith(read.identity) && identity !== read.identity;
      if (!(read.mayHoldIt && liesInside)) assertApart({ ...from.location, ...read }, { ...to.location, identity });
    }
  }
  for (const write of writes) {
    const { leg, to, identity } = write;
    const outer = writes.find((other) => identity.startsWith(other.identity)) ?? write;
    if (outer !== write && (leg.engine ?? outer.leg.engine))
      throw usageError(
        `--engine copies one folder, and ${to.location.uri} lies inside ${outer.to.location.uri}`,
        'Leave out --engine.',
      );
    const areOneFolder = leg.from?.location.uri === outer.leg.from?.location.uri;
    if (outer !== write && identity === outer.identity && !areOneFolder)
      throw usageError(`${to.location.uri} is the destination of two folders`, 'Give each its own.');
    const destination = outer.leg.source.target?.destination ?? (await openDestination(session, leg, to, run));
    leg.source.target = { destination, at: identity.slice(outer.identity.length, -1) };
  }
}
