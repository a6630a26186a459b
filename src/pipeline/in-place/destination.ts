import { randomBytes } from 'node:crypto';
import { posix } from 'node:path';
import type { Finding } from '../../checkpoint/findings/finding.ts';
import { isMarkerFile, MARKER } from '../../checkpoint/folder/own-files.ts';
import { Snapshot } from '../../checkpoint/folder/snapshot.ts';
import { isOfTheLog, SINK_LOG, withLazyData } from '../../checkpoint/sink/read/data-files.ts';
import { sortedByPath } from '../../stores/listing.ts';
import type { Entry } from '../../stores/store.ts';
import { folderTree, listIfThere, pathsOf, type Tree } from '../../stores/tree.ts';
import { CkptError } from '../../support/errors.ts';
import { inParallel } from '../../support/parallel.ts';
import type { Run } from '../change.ts';
import { asidePath } from '../destinations/beside.ts';
import { Claim } from '../destinations/claim.ts';
import type { Destination } from '../destinations/destination.ts';
import { strangersAmong } from '../destinations/strangers.ts';
import { commandOf, markerPath, nameOf, namesAndTimes, writeBarriers, writeMarker } from '../incomplete-marker.ts';
import type { Plan } from '../payload.ts';
import type { Place, Session } from '../session.ts';
import { below, FolderWriter, removeStartFiles } from '../write-files.ts';
import { editsOf, type Edits } from './edits.ts';
import { findInterrupted, unfinishedChange, type Interrupted } from './interrupted.ts';
import { batchFiles, fingerprintOf, writeRecord, type ChangeRecord, type FolderRecord } from './record.ts';

export interface InPlaceRequest extends Run {
  /** It is a file sink, whose data files need not be listed. */
  listsLog: boolean;
}

/** Whether a folder is a file sink and no checkpoint. */
export async function isSinkAlone({ store, location: { path } }: Place): Promise<boolean> {
  const has = async (name: string): Promise<boolean> => (await store.stat(posix.join(path, name))) !== undefined;
  return (
    (await store.stat(path))?.kind === 'directory' &&
    (await has(SINK_LOG)) &&
    !(await has('offsets')) &&
    !(await has('commits'))
  );
}

/**
 * Changes a folder where it lies. The originals are first copied beside it and a marker says so. Until that marker is
 * gone, `source` shows the folder as it was, so that a second run starts from the same bytes as the first.
 */
export class InPlaceDestination implements Destination {
  readonly uri: string;
  readonly source: Tree;
  private readonly tree: Tree;
  private readonly originals: string;
  private readonly claim: Claim;
  private saved: ReadonlyMap<string, Entry>;
  /** The folder as it lay at the last listing. */
  private listed: readonly Entry[] = [];
  private planned: { plan: Plan; edits: Edits } | undefined;
  private isLocked = false;

  private constructor(
    private readonly session: Session,
    private readonly place: Place,
    private readonly request: InPlaceRequest,
    private readonly interrupted: Interrupted | undefined,
  ) {
    const { store, location } = place;
    this.uri = location.uri;
    this.claim = new Claim(session, place, 'inside');
    this.originals = interrupted?.originals ?? asidePath(location, 'originals');
    this.saved = new Map(interrupted?.begun?.saved.map((file) => [file.path, file]));
    const whole = folderTree(store, location.path);
    // The data files that a merge has added must be seen, to be left out.
    const hasAddedData = interrupted?.begun?.added.some((path) => !isOfTheLog(path));
    this.tree = request.listsLog && !hasAddedData ? withLazyData(whole) : whole;
    const whereNow = (path: string): string => posix.join(this.saved.has(path) ? this.originals : location.path, path);
    this.source = {
      ...this.tree,
      list: async () => this.asItWas((this.listed = await this.tree.list())),
      open: (path, range) => store.open(whereNow(path), range),
      stored: (path) => ({ store, path: whereNow(path) }),
      expectReads: (paths) => store.expectReads?.(paths.map(whereNow)),
    };
  }

  static async open(session: Session, place: Place, request: InPlaceRequest): Promise<InPlaceDestination> {
    return new InPlaceDestination(
      session,
      place,
      request,
      await findInterrupted(session, place, nameOf(request.command)),
    );
  }

  get keptAt(): string | undefined {
    return this.planned?.edits.isIdle ? undefined : this.place.store.uri(this.originals);
  }

  /** That of the run which this one finishes. */
  get earlierRecord(): ChangeRecord | undefined {
    return this.interrupted?.begun?.record;
  }

  async weigh(plan: Plan): Promise<Finding[]> {
    const edits = editsOf(plan, this.saved, this.interrupted?.begun !== undefined);
    await this.refuseStrangers(plan);
    this.refuseAnotherPlan(plan, edits);
    this.planned = { plan, edits };
    return [];
  }

  async lock(): Promise<void> {
    const { isIdle = true, folders = [] } = this.planned?.edits ?? {};
    if (this.isLocked || (isIdle && folders.length === 0 && !this.listed.some(isMarkerFile))) return;
    this.isLocked = true;
    await this.claim.take();
  }

  async stage(_: Plan, confirm: () => Promise<void>): Promise<undefined> {
    await confirm();
  }

  /** Copies what is about to go or change, and says what the change will leave. */
  async saveOriginals(): Promise<FolderRecord | undefined> {
    const { planned, interrupted, place, originals } = this;
    if (!planned || planned.edits.isIdle) return undefined;
    const { store } = place;
    const { plan, edits } = planned;
    if (!interrupted?.begun) {
      if (interrupted) await store.remove([originals]);
      await store.makeDirectories([originals], await this.tree.mode?.());
      await this.mark(false);
      const original = { snapshot: new Snapshot(this.tree, plan.listed.entries) };
      await new FolderWriter(this.session, { store, root: originals }, original, edits.touched).write(edits.touched);
      this.saved = new Map(edits.touched.map((file) => [file.path, file]));
    }
    plan.snapshot.expectReads(edits.telling);
    const left = await inParallel(edits.telling, this.session.concurrency, async (path) => [
      path,
      await fingerprintOf(plan.snapshot, path),
    ]);
    return {
      uri: store.uri(place.location.path),
      originals: store.uri(originals),
      added: [...new Set([...(interrupted?.begun?.added ?? []), ...edits.added])],
      batches: batchFiles(plan.snapshot.files),
      left: Object.fromEntries(left) as FolderRecord['left'],
    };
  }

  async keepRecord(record: Pick<ChangeRecord, 'folders' | 'jobs'>): Promise<void> {
    const { planned, place, originals } = this;
    if (!planned || planned.edits.isIdle) return;
    const { listed, snapshot } = planned.plan;
    const added = planned.edits.added.flatMap((path) => snapshot.entry(path) ?? []);
    const { files, times = [] } = namesAndTimes([...listed.entries, ...added]);
    await writeRecord(
      this.session,
      { ...place, location: { ...place.location, path: originals } },
      { ...record, files, times },
    );
    await this.mark(true);
  }

  async withdraw(): Promise<void> {
    if (!this.planned || this.planned.edits.isIdle) return;
    const { store, location } = this.place;
    const { barriers, stages } = this.planned.edits;
    await writeBarriers(store, location.path, barriers, commandOf(this.session, this.request));
    await removeStartFiles(
      store,
      location.path,
      stages.map((stage) => pathsOf(stage)),
    );
  }

  async publish(): Promise<void> {
    if (!this.planned || !this.isLocked) return;
    const { plan, edits } = this.planned;
    const { store, location } = this.place;
    const root = location.path;
    const added = (this.interrupted?.begun?.added ?? []).map((path) => ({ path }));
    await store.remove(below(root, [...edits.touched.filter(({ path }) => !edits.spared.includes(path)), ...added]));
    await store.makeDirectories(below(root, edits.folders));
    const writer = new FolderWriter(this.session, { store, root }, { snapshot: plan.snapshot }, [
      ...edits.others,
      ...edits.stages.flat(),
    ]);
    for (const group of [edits.others, ...edits.stages]) await writer.write(group);
    await inParallel(below(root, edits.emptied), this.session.concurrency, async (folder) => {
      if (!(await listIfThere(store, folder)).some(({ kind }) => kind === 'file')) await store.remove([folder]);
    });
    const spent = pathsOf(this.listed.filter((entry) => isMarkerFile(entry) && entry.path !== MARKER));
    const leftovers = [...new Set([...edits.barriers, ...spent])].filter((path) => !this.claim.owns(path));
    await store.remove(leftovers.map((path) => posix.join(root, path)));
    if (edits.isIdle && this.interrupted) await store.remove([this.originals]);
    await this.claim.finish(markerPath(root));
  }

  /** An interrupted change is finished, not undone. */
  abandon(): Promise<void> {
    return this.claim.release();
  }

  private mark(isBegun: boolean): Promise<void> {
    const { store, location } = this.place;
    return writeMarker(store, location.path, {
      run: randomBytes(6).toString('hex'),
      name: nameOf(this.request.command),
      command: commandOf(this.session, this.request),
      originals: posix.basename(this.originals),
      isBegun,
      files: [],
    });
  }

  private async refuseStrangers({ snapshot, listed, isMade }: Plan): Promise<void> {
    const { begun } = this.interrupted ?? {};
    if (!begun) return;
    const known = new Set(begun.files);
    // An inner folder that is changed by itself is no part of this one, and an early marker left out a sink's data.
    const isOwn = ({ path }: Entry): boolean =>
      known.has(path) || (listed.entry(path) !== undefined && (!begun.logAlone || isOfTheLog(path)));
    const intended = (path: string): Snapshot | undefined =>
      this.saved.has(path) || begun.added.includes(path) || !begun.times ? snapshot : undefined;
    const isWritten = ({ path }: Entry): boolean => this.saved.has(path) || begun.added.includes(path);
    // An undo puts the originals back over whatever was to be written there. What work has made cannot be compared.
    const isUndo = nameOf(this.request.command) === 'undo';
    const entries = this.listed.filter(
      (entry) => isOwn(entry) && !(isWritten(entry) && (isUndo || isMade?.(entry.path))),
    );
    const [stranger] = await strangersAmong(this.session, this.place, { entries, marker: begun }, intended);
    if (!stranger) return;
    throw new CkptError(
      'refused',
      `Something has written ${stranger.path} in ${this.uri} since a change of it was interrupted`,
      {
        hint: `If the job has resumed there, only delete ${this.place.store.uri(markerPath(this.place.location.path))}. If it began afresh, copy the checkpoint again, with ckpt migrate --replace.`,
      },
    );
  }

  private refuseAnotherPlan({ snapshot }: Plan, { touched }: Edits): void {
    const { marker, begun, originals } = this.interrupted ?? {};
    if (!marker || !begun) return;
    const meant = begun.record?.folders.find(
      (folder) => folder.originals === this.place.store.uri(originals ?? ''),
    )?.batches;
    const hasOtherBatches =
      meant && nameOf(this.request.command) !== 'undo' && meant.join() !== batchFiles(snapshot.files).join();
    if (hasOtherBatches || touched.some(({ path }) => !this.saved.has(path)))
      throw unfinishedChange(this.uri, marker, ', and had other flags');
  }

  private asItWas(entries: Entry[]): Entry[] {
    // Until then, a marker shows as the sign of a copy that has not finished.
    const ownMarker = this.interrupted !== undefined || this.isLocked;
    if (!ownMarker) return entries;
    const added = new Set(this.interrupted?.begun?.added);
    const saved = this.interrupted?.begun?.saved ?? [];
    const untouched = entries.filter(
      (entry) => !isMarkerFile(entry) && !added.has(entry.path) && !this.saved.has(entry.path),
    );
    return sortedByPath([...untouched, ...saved]);
  }
}
