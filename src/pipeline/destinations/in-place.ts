import { randomBytes } from 'node:crypto';
import { posix } from 'node:path';
import { Snapshot } from '../../checkpoint/folder/snapshot.ts';
import { sortedByPath } from '../../stores/listing.ts';
import type { Entry } from '../../stores/store.ts';
import { folderTree, listIfThere, pathsOf, type Tree } from '../../stores/tree.ts';
import { CkptError } from '../../support/errors.ts';
import {
  isMarkerFile,
  MARKER,
  markerPath,
  namesAndTimes,
  readMarker,
  writeMarker,
  type Marker,
} from '../incomplete-marker.ts';
import type { Place, Session } from '../session.ts';
import { asidePath } from './beside.ts';
import { changedMeanwhile, Claim, refuseIfClaimed } from './claim.ts';
import type { Destination } from './destination.ts';
import { isLong, isOfTheLog, listLogAlone } from './log-alone.ts';
import { strangersAmong } from './strangers.ts';
import { batchFiles, UNDO_RECORD, writeUndoRecord } from './undo-record.ts';
import type { Finding } from '../../checkpoint/findings/finding.ts';
import { sameListing } from '../pin.ts';
import type { Payload } from '../plan.ts';
import { below, FolderWriter, removeStartFiles, splitStartFiles } from '../write-files.ts';

const UNTIMED = { kind: 'file', size: 0, modified: 0 } as const;

/** What a rewrite does to the tree. */
interface Edits {
  /** Files that go or change, and the start files, which are away while the others change. */
  touched: Entry[];
  folders: Entry[];
  others: Entry[];
  stages: Entry[][];
}

export interface InPlaceExtras {
  /** Runs while no job can resume from the folder. */
  meanwhile?: () => Promise<void>;
  /** Whether `meanwhile` has anything to do. */
  hasMore?: () => boolean;
  mayBeMissing?: boolean;
  /** If it is a sink with a long log, leave its data files unlisted. */
  mayListLogAlone?: boolean;
}

/**
 * Rewrites a tree where it lies. The originals are first copied beside it and a marker says so; until that marker is
 * gone, `source` shows the tree as it was, so that a second run starts from the same bytes as the first.
 */
export class InPlaceDestination implements Destination {
  readonly uri: string;
  readonly source: Tree & { logAlone?: boolean };
  private readonly tree: Tree;
  private originals: string;
  private interrupted: Marker | undefined;
  private saved = new Map<string, Entry>();
  private before: readonly Entry[] = [];
  private staged: { snapshot: Snapshot; edits: Edits } | undefined;
  private idle = false;
  /** The folder as it lies now. */
  private listed: readonly Entry[] = [];
  private readonly claim: Claim;

  constructor(
    private readonly session: Session,
    private readonly place: Place,
    private readonly force = false,
    private readonly extras: InPlaceExtras = {},
  ) {
    const { store, location } = place;
    this.uri = location.uri;
    this.claim = new Claim(session, place, 'inside');
    this.originals = asidePath(location, 'originals');
    this.tree = folderTree(store, location.path);
    if (extras.mayBeMissing) this.tree.list = () => listIfThere(store, location.path);
    const whereNow = (path: string): string => posix.join(this.saved.has(path) ? this.originals : location.path, path);
    this.source = {
      ...this.tree,
      list: async () => (this.before = this.asItWas((this.listed = await this.tree.list()))),
      open: (path, range) => store.open(whereNow(path), range),
      stored: (path) => ({ store, path: whereNow(path) }),
      expectReads: (paths) => store.expectReads?.(paths.map(whereNow)),
    };
  }

  get keptAt(): string | undefined {
    return this.idle ? undefined : this.place.store.uri(this.originals);
  }

  async check(): Promise<void> {
    const { store, location } = this.place;
    const { mayListLogAlone } = this.extras;
    const listLog = (): Promise<Entry[]> => listLogAlone(store, location.path);
    const entries = await (mayListLogAlone ? listLog() : this.tree.list());
    refuseIfClaimed(this.place, entries);
    const marker = entries.some(isMarkerFile) ? await readMarker(store, location.path) : undefined;
    this.source.logAlone = mayListLogAlone && (marker ? marker.logAlone : isLong(entries));
    if (this.source.logAlone) this.tree.list = listLog;
    const name = marker?.originals;
    if (typeof name !== 'string' || !/^[^/]*\.ckpt-originals-\w+$/s.test(name)) return;
    this.interrupted = marker;
    this.originals = posix.join(posix.dirname(location.path), name);
    if (marker?.added) await this.useOriginals();
  }

  async weigh(payload: Payload): Promise<Finding[]> {
    const marker = this.interrupted;
    const intended = (path: string): Snapshot | undefined =>
      this.saved.has(path) || marker?.added?.includes(path) || !marker?.times ? payload.snapshot : undefined;
    const entries = marker?.logAlone ? this.listed.filter(isOfTheLog) : this.listed;
    const [stranger] = marker?.added
      ? await strangersAmong(this.session, this.place, { entries, marker }, intended)
      : [];
    if (stranger) {
      throw new CkptError(
        'refused',
        `Something has written ${stranger.path} in ${this.uri} since a rewrite of it was interrupted`,
        {
          hint: `If the job has resumed there, only delete ${this.place.store.uri(markerPath(this.place.location.path))}. If it began afresh, copy the checkpoint again, with ckpt migrate --replace.`,
        },
      );
    }
    this.plan(payload);
    return [];
  }

  private plan(payload: Payload): Edits {
    const { snapshot } = payload;
    const { stages, others } = splitStartFiles(payload);
    const starts = new Set(stages.flat().map(({ path }) => path));
    const changes = (path: string): boolean =>
      snapshot.isReplaced(path) || !snapshot.entry(path) || this.saved.has(path);
    const files = this.before.filter((entry) => entry.kind === 'file' && !isMarkerFile(entry));
    const had = new Set(pathsOf(this.before));
    const folders = snapshot.entries.filter(({ kind, path }) => kind === 'directory' && !had.has(path));
    this.idle = ![...files, ...snapshot.files].some(({ path }) => changes(path)) && !this.extras.hasMore?.();
    if (this.idle) return { touched: [], folders, others: [], stages: [] };
    const touched = files.filter(({ path }) => changes(path) || starts.has(path));
    return { touched, folders, stages, others: others.filter(({ path }) => changes(path)) };
  }

  async stage(payload: Payload, confirm: () => Promise<void>): Promise<undefined> {
    await confirm();
    this.staged = { snapshot: payload.snapshot, edits: this.plan(payload) };
  }

  async publish(): Promise<void> {
    if (!this.staged) return;
    const { snapshot, edits } = this.staged;
    const { store, location } = this.place;
    const root = location.path;
    if (this.idle && edits.folders.length === 0 && !this.listed.some(isMarkerFile)) return;
    await this.claim.take();
    const own = (entries: readonly Entry[]): Entry[] => entries.filter((entry) => !isMarkerFile(entry));
    if (!this.force && !sameListing(own(this.listed), own(await this.tree.list()))) throw changedMeanwhile(this.uri);
    if (!this.idle) await this.saveOriginals(snapshot, edits.touched);
    await removeStartFiles(
      store,
      root,
      edits.stages.map((stage) => pathsOf(stage)),
    );
    const added = (this.interrupted?.added ?? []).map((path) => ({ path }));
    await store.remove(below(root, [...edits.touched, ...added]));
    await store.makeDirectories(below(root, edits.folders));
    await this.extras.meanwhile?.();

    const writer = new FolderWriter(this.session, { store, root }, { snapshot }, [
      ...edits.others,
      ...edits.stages.flat(),
    ]);
    for (const group of [edits.others, ...edits.stages]) await writer.write(group);
    await store.remove(
      below(
        root,
        this.listed.filter((entry) => isMarkerFile(entry) && entry.path !== MARKER),
      ),
    );
    await this.claim.finish(markerPath(root));
  }

  /** An interrupted rewrite is finished, not undone. */
  abandon(): Promise<void> {
    return this.claim.release();
  }

  private async saveOriginals(result: Snapshot, touched: readonly Entry[]): Promise<void> {
    const { store, location } = this.place;
    const had = new Set(pathsOf(this.before));
    const earlier = this.interrupted?.added;
    const added = [...new Set([...(earlier ?? []), ...pathsOf(result.files).filter((path) => !had.has(path))])];
    const marker = {
      run: randomBytes(6).toString('hex'),
      originals: posix.basename(this.originals),
      logAlone: this.source.logAlone,
      ...namesAndTimes([...this.before, ...added.map((path) => result.entry(path) ?? { ...UNTIMED, path })]),
    };
    const unsaved = touched.filter(({ path }) => !this.saved.has(path));
    if (earlier && unsaved.length > 0) {
      throw new CkptError('refused', `The interrupted rewrite of ${this.uri} had another mapping`, {
        hint: 'Finish it with the flags that it had, then rewrite again.',
      });
    }
    if (!earlier) {
      if (this.interrupted) await store.remove([this.originals]);
      await store.makeDirectories([this.originals], await this.tree.mode?.());
      await writeMarker(store, location.path, marker);
      const original = { snapshot: new Snapshot(this.tree, this.before) };
      await new FolderWriter(this.session, { store, root: this.originals }, original, unsaved).write(unsaved);
    }
    await writeUndoRecord(store, this.originals, touched, {
      of: posix.basename(location.path),
      added,
      batches: batchFiles(result.files),
    });
    await this.useOriginals();
    await writeMarker(store, location.path, { ...marker, added });
  }

  private async useOriginals(): Promise<void> {
    const files = (await listIfThere(this.place.store, this.originals)).filter(({ kind }) => kind === 'file');
    if (files.length === 0) {
      throw new CkptError('not-found', `The originals of ${this.uri} are gone from ${this.keptAt ?? ''}`, {
        hint: 'Put that folder back, or copy the checkpoint again.',
      });
    }
    this.saved = new Map(files.filter(({ path }) => path !== UNDO_RECORD).map((file) => [file.path, file]));
  }

  private asItWas(entries: Entry[]): Entry[] {
    if (!this.interrupted) return entries;
    const added = new Set(this.interrupted.added);
    const untouched = entries.filter(
      (entry) => !isMarkerFile(entry) && !added.has(entry.path) && !this.saved.has(entry.path),
    );
    return sortedByPath([...untouched, ...this.saved.values()]);
  }
}
