import { randomBytes } from 'node:crypto';
import { posix } from 'node:path';

import type { Finding } from '../../checkpoint/findings/finding.ts';
import type { Content, Snapshot } from '../../checkpoint/folder/snapshot.ts';
import type { Entry, Store } from '../../stores/store.ts';
import { listIfThere, pathsOf } from '../../stores/tree.ts';
import { CkptError, hasCode } from '../../support/errors.ts';
import { foreignFile, isMarkerFile, MARKER, markerPath, namesAndTimes, writeMarker } from '../incomplete-marker.ts';
import type { Place, Session } from '../session.ts';
import { asidePath, oldStaging, removeStaging, stagingPath } from './beside.ts';
import { Claim } from './claim.ts';
import type { Destination } from './destination.ts';
import { clearFolder, findOccupant, moveAsideByCopy, NOTHING, refuseIfChanged, sortLeftovers } from './occupant.ts';
import type { OccupantRequest } from './occupant.ts';
import type { Payload } from '../plan.ts';
import { StagedFolder, type BulkCopy } from './staged-folder.ts';
import { JOURNAL, readJournal, type Journal } from './journal.ts';
import { below, isSettled, removeStartFiles, splitStartFiles } from '../write-files.ts';

export interface FolderRequest extends OccupantRequest {
  bulkCopy?: BulkCopy;
  findings?: Finding[];
  /** Copy what will not change, and leave the folder unfinished. */
  precopy?: boolean;
}

/** After these, the same command is likely to be run again. */
const WORTH_RESUMING = ['interrupted', 'unreachable', 'unavailable', 'timeout', 'safe-mode', 'still-running'] as const;

/**
 * A new folder is staged beside its place and renamed. Where there is no rename, or the folder has been made already
 * (a mount point, a quota, an encryption zone), it is filled in place under a marker, with the start files last.
 */
export class FolderDestination implements Destination {
  readonly uri: string;
  readonly findings: Finding[];
  private readonly run = randomBytes(6).toString('hex');
  private readonly store: Store;
  private readonly path: string;
  private occupant = NOTHING;
  private ofLeftovers: Finding[] | undefined;
  private claim: Claim | undefined;
  private isPublishing = false;
  private aside: string | undefined;
  private staged: StagedFolder | undefined;
  private startStages: Entry[][] = [];
  private isResumed = false;
  reused: Destination['reused'];
  private readonly marked = new Map<string, Entry>();

  constructor(
    private readonly session: Session,
    private readonly place: Place,
    private readonly request: FolderRequest,
  ) {
    this.uri = place.location.uri;
    this.findings = request.findings ?? [];
    this.store = place.store;
    this.path = place.location.path;
  }

  get keptAt(): string | undefined {
    return this.aside && this.store.uri(this.aside);
  }

  get displacesFirst(): boolean {
    return this.inPlace && this.occupant.kind === 'content';
  }

  get bypassed(): boolean {
    return this.request.bulkCopy !== undefined;
  }

  private get inPlace(): boolean {
    return !this.store.renames || this.occupant.kind === 'vacant' || this.occupant.marker !== undefined;
  }

  async check(): Promise<void> {
    this.occupant = await findOccupant(this.session, this.place, this.request);
    if (['content', 'file'].includes(this.occupant.kind)) this.aside = asidePath(this.place.location, 'replaced');
  }

  async weigh(payload: Payload): Promise<Finding[]> {
    if (this.ofLeftovers) return this.ofLeftovers;
    const { occupant, findings } = await sortLeftovers(this.session, this.place, this.occupant, payload, this.request);
    if (occupant !== this.occupant) this.aside = asidePath(this.place.location, 'replaced');
    this.occupant = occupant;
    return (this.ofLeftovers = findings);
  }

  async stage(payload: Payload, confirm: () => Promise<void>): Promise<Snapshot | undefined> {
    const { snapshot } = payload;
    const { stages, others } = splitStartFiles(payload);
    this.startStages = stages;
    const staged = this.staged ?? (await this.begin(await snapshot.tree.mode?.()));
    if (this.inPlace) {
      for (const file of snapshot.files) this.marked.set(file.path, file);
      await this.mark(this.marked.values());
    }
    const groups = this.request.precopy
      ? [others.filter(({ path }) => isSettled(payload, path))]
      : [others, ...(this.inPlace ? [] : [stages.flat()])];
    const written = await staged.fill(payload, groups);
    await confirm();
    if (this.request.precopy) return undefined;
    if (!this.inPlace) return written;
    const toCome = stages
      .flat()
      .map(({ path, size }): [string, Content] => [path, { size, open: () => snapshot.open(path) }]);
    return written.edit({ replace: new Map(toCome) });
  }

  async publish(): Promise<void> {
    const { staged, claim, store, path, aside } = this;
    if (!staged || !claim) throw new CkptError('failed', `Nothing has been staged for ${this.uri}`);
    claim.assertHeld();
    if (this.request.precopy) return staged.saveJournal().then(() => claim.release());

    if (staged.hasJournal) await store.remove([posix.join(staged.root, JOURNAL)], { files: true });
    staged.hasJournal = this.isResumed = false;
    if (this.inPlace) {
      this.isPublishing = true;
      for (const stage of this.startStages) await staged.add(stage);
      // From here on the folder is whole, and no failure may take it apart again.
      this.staged = undefined;
      return claim.finish(markerPath(path));
    }
    if (aside !== undefined) await store.rename(path, aside);
    await store.rename(staged.root, path);
    await claim.release();
  }

  /** What an earlier run has copied is never given up. */
  async abandon(cause?: unknown): Promise<void> {
    const { staged } = this;
    const mayResume = this.session.options.signal?.aborted || hasCode(cause, ...WORTH_RESUMING);
    const keeps = this.isResumed || (mayResume && staged?.hasJournal);
    if (staged)
      await this.session.tidy(this.place, (store) =>
        keeps ? staged.saveJournal(store) : this.takeBack(store, staged),
      );
    await this.claim?.release();
  }

  private async takeBack(store: Store, staged: StagedFolder): Promise<void> {
    const { path, aside } = this;
    if (!this.inPlace) {
      if (aside !== undefined && !(await store.stat(path))) await store.rename(aside, path);
      return store.remove([staged.root]);
    }
    this.claim?.assertHeld();
    const entries = await listIfThere(store, path);
    const starts = this.startStages.map((stage) => pathsOf(stage));
    // A job that is started too early writes these names first.
    const unwritten = new Set(this.isPublishing ? [] : starts.flat());
    if (foreignFile(entries, { files: [...this.marked.keys()].filter((file) => !unwritten.has(file)) })) return;
    await clearFolder(store, path, entries, starts);
    await store.remove([markerPath(path)]);
  }

  private async begin(mode: number | undefined): Promise<StagedFolder> {
    const { occupant, store, path } = this;
    this.claim = new Claim(this.session, this.place, this.inPlace ? 'inside' : 'beside');
    await this.claim.take();
    // With --force, a job that still runs is pushed aside too.
    if (!(this.request.force && occupant.kind === 'content')) await refuseIfChanged(this.place, occupant);
    const { root, journal } = await this.findStaging();
    this.isResumed = journal !== undefined;
    if (occupant.kind === 'content' && this.aside !== undefined && this.inPlace) {
      await moveAsideByCopy(this.session, this.place, occupant, this.aside);
      await this.mark(occupant.entries);
    }
    const markers = occupant.entries.filter(isMarkerFile);
    if (this.inPlace && journal) {
      await removeStartFiles(store, path, occupant.startFiles);
      for (const file of occupant.entries) if (!isMarkerFile(file)) this.marked.set(file.path, file);
      const spent = markers.filter((entry) => ![MARKER, JOURNAL].includes(entry.path));
      await store.remove(below(path, spent));
    } else if (this.inPlace && occupant.kind !== 'nothing') {
      await clearFolder(store, path, occupant.entries, occupant.startFiles);
      await store.remove(below(path, markers));
    }
    const widestFileMode = this.inPlace ? mode : undefined;
    this.staged = new StagedFolder(this.session, { store, root, mode, widestFileMode }, this.request.bulkCopy, {
      source: this.request.source,
      journal,
    });
    this.reused = this.staged.reused;
    if (!this.inPlace) await store.makeDirectories([root], mode);
    return this.staged;
  }

  /** Where to write: with the files of an earlier run of the same copy, if there are any. */
  private async findStaging(): Promise<{ root: string; journal?: Journal }> {
    const { occupant, place, path } = this;
    if (this.inPlace) return { root: path, journal: occupant.kind === 'vacant' ? occupant.journal : undefined };
    const folders = await oldStaging(place);
    let found: { root: string; journal?: Journal } = { root: stagingPath(path, this.run) };
    for (const root of folders) {
      const journal = await readJournal(this.store, root, this.request.source);
      if (journal) found = { root, journal };
    }
    await removeStaging(
      place,
      folders.filter((folder) => folder !== found.root),
    );
    return found;
  }

  private mark(files: Iterable<Entry>): Promise<void> {
    return writeMarker(this.store, this.path, { run: this.run, source: this.request.source, ...namesAndTimes(files) });
  }
}
