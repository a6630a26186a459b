import { randomBytes } from 'node:crypto';
import { gzip } from '../../containers/archive/gzip.ts';
import { isCompressedArchive } from '../../containers/archive/names.ts';
import { packArchive, type Member } from '../../containers/archive/pack.ts';
import type { Entry, OpenFile } from '../../stores/store.ts';
import { narrowestMode, pathsOf, totalSize } from '../../stores/tree.ts';
import { inParallel } from '../../support/parallel.ts';
import type { Place, Session } from '../session.ts';
import { asidePath, occupiedDestination, oldStaging, removeStaging, stagingPath } from './beside.ts';
import { changedMeanwhile, Claim } from './claim.ts';
import type { Destination } from './destination.ts';
import { Meter } from '../meter.ts';
import type { Payload } from '../payload.ts';
import { readGroups, splitStartFiles } from '../write-files.ts';

async function lengthOf({ chunks }: OpenFile): Promise<number> {
  let length = 0;
  for await (const chunk of chunks) length += chunk.length;
  return length;
}

/** One tar file, streamed. It appears whole or not at all: by a rename, or as one object. */
export class ArchiveDestination implements Destination {
  readonly uri: string;
  private readonly target: string;
  private occupant: { entry: Entry; aside: string } | undefined;
  private begun = false;
  private claim: Claim | undefined;

  constructor(
    private readonly session: Session,
    private readonly place: Place,
    private readonly replace = false,
  ) {
    const { uri, path } = place.location;
    this.uri = uri;
    this.target = place.store.renames ? stagingPath(path, randomBytes(6).toString('hex')) : path;
  }

  get keptAt(): string | undefined {
    return this.occupant && this.place.store.uri(this.occupant.aside);
  }

  async check(): Promise<void> {
    const { store, location } = this.place;
    const entry = await store.stat(location.path);
    if (!entry) return;
    if (!this.replace || entry.kind === 'directory') throw occupiedDestination(this.uri, 'already exists');
    this.occupant = { entry, aside: asidePath(location, 'replaced') };
  }

  async stage(payload: Payload, confirm: () => Promise<void>): Promise<undefined> {
    const { store, location } = this.place;
    if (!this.begun) await this.begin();

    const rootMode = await payload.snapshot.tree.mode?.();
    const members = await this.membersOf(payload, rootMode);
    const { session } = this;
    async function* archive(): AsyncGenerator<Buffer> {
      const meter = new Meter(session, 'Packing', payload.snapshot.files);
      const metered = members.map((member) => ({
        ...member,
        open: async () => meter.watch(member.path, await member.open(), member.size),
      }));
      yield* isCompressedArchive(location.path) ? gzip(packArchive(metered)) : packArchive(metered);
      // Before the last byte has gone, since an object counts as soon as its upload ends.
      await confirm();
    }
    await store.write({
      path: this.target,
      expectedSize: totalSize(members),
      mode: narrowestMode(members),
      replace: !store.renames && this.occupant !== undefined,
      open: () => Promise.resolve({ chunks: archive() }),
    });
  }

  async publish(): Promise<void> {
    const { store, location } = this.place;
    if (store.renames) {
      this.claim?.assertHeld();
      if (this.occupant) await store.rename(location.path, this.occupant.aside);
      await store.rename(this.target, location.path);
    }
    await this.claim?.release();
  }

  async abandon(): Promise<void> {
    if (this.begun && this.place.store.renames) {
      await this.session.tidy(this.place, (store) => store.remove([this.target]));
    }
    await this.claim?.release();
  }

  private async begin(): Promise<void> {
    const { occupant, place } = this;
    const { store, location } = place;
    // A new object needs no claim: S3 lets only one of two uploads make it.
    if (store.renames || occupant) {
      this.claim = new Claim(this.session, place, 'beside');
      await this.claim.take();
      if (JSON.stringify(await store.stat(location.path)) !== JSON.stringify(occupant?.entry))
        throw changedMeanwhile(this.uri);
    }
    if (store.renames) await removeStaging(place, await oldStaging(place));
    else if (occupant) {
      await store.write({
        path: occupant.aside,
        expectedSize: occupant.entry.size,
        open: () => store.open(location.path),
      });
    }
    this.begun = true;
  }

  /** Start files go last, so that an unpacking that is cut short does not look startable either. */
  private async membersOf(payload: Payload, rootMode: number | undefined): Promise<Member[]> {
    const { snapshot, mayGrow } = payload;
    const { stages, others } = splitStartFiles(payload);
    const root: Entry = { path: '', kind: 'directory', size: 0, modified: Date.now(), mode: rootMode };
    const folders = snapshot.entries.filter(({ kind }) => kind === 'directory');
    const files = [...(await readGroups(payload, others)).flatMap((group) => group.files), ...stages.flat()];
    const grows = (path: string): boolean => !snapshot.tree.fixed && snapshot.readsThrough(path) && !!mayGrow?.(path);
    snapshot.expectReads(pathsOf(files).filter(grows));
    const members = await inParallel([root, ...folders, ...files], this.session.concurrency, async (entry) => {
      const open = (): Promise<OpenFile> => snapshot.open(entry.path);
      const growing = entry.kind === 'file' && grows(entry.path);
      // A header states the length, and an open log is listed too short.
      return { ...entry, open, growing, size: growing ? await lengthOf(await open()) : entry.size };
    });
    snapshot.expectReads(pathsOf(files));
    return members;
  }
}
