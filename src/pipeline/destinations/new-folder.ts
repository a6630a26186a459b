import { posix } from 'node:path';
import type { Snapshot } from '../../checkpoint/folder/snapshot.ts';
import type { Store } from '../../stores/store.ts';
import { pathsOf } from '../../stores/tree.ts';
import { isBarrier } from '../../checkpoint/folder/own-files.ts';
import { writeBarriers } from '../incomplete-marker.ts';
import type { Payload } from '../payload.ts';
import { isSettled } from '../payload.ts';
import { splitStartFiles } from '../write-files.ts';
import { oldStaging, removeStaging, stagingPath } from './beside.ts';
import { Claim } from './claim.ts';
import { FolderDestination } from './folder.ts';
import { readJournal, type Journal } from './journal.ts';
import type { StagedFolder } from './staged-folder.ts';

/** A folder that is staged beside its place, and appears by one rename. */
export class NewFolder extends FolderDestination {
  protected readonly claim = new Claim(this.session, this.place, 'beside');
  /** Those that lie in the job that is replaced, from this run or an interrupted one. */
  private barriers = pathsOf(this.occupant.entries).filter(isBarrier);

  async stage(payload: Payload, confirm: () => Promise<void>): Promise<Snapshot | undefined> {
    const { stages, others } = splitStartFiles(payload);
    const staged = this.staged ?? (await this.begin(await payload.snapshot.tree.mode?.()));
    const { precopy } = this.request;
    const groups = precopy ? [others.filter(({ path }) => isSettled(payload, path))] : [others, stages.flat()];
    const written = await staged.fill(payload, groups);
    await confirm();
    return precopy ? undefined : written;
  }

  /** The job that is replaced must not start on folders that are already new. */
  async withdraw(isAlone: boolean): Promise<void> {
    const { barrier } = this.occupant;
    if (isAlone || barrier === undefined) return;
    this.barriers = [barrier];
    await writeBarriers(this.store, this.path, this.barriers, this.request.command);
  }

  protected async complete(staged: StagedFolder): Promise<void> {
    const { store, path, aside } = this;
    if (aside !== undefined) await store.rename(path, aside);
    await store.rename(staged.root, path);
    this.staged = undefined;
    if (aside !== undefined && this.barriers.length > 0) {
      const barriers = this.barriers.map((barrier) => posix.join(aside, barrier));
      await this.session.tidy(this.place, (own) => own.remove(barriers, { files: true }));
    }
    await this.claim.release();
  }

  protected async takeBack(store: Store, staged: StagedFolder): Promise<void> {
    const { path, aside } = this;
    if (aside !== undefined && !(await store.stat(path))) await store.rename(aside, path);
    await store.remove([staged.root]);
  }

  /** It goes on with the files of an earlier run of the same copy, if there are any. */
  private async begin(mode: number | undefined): Promise<StagedFolder> {
    const folders = await oldStaging(this.place);
    let found: { root: string; journal?: Journal } = { root: stagingPath(this.path, this.run) };
    for (const root of folders) {
      const journal = await readJournal(this.store, root, this.request.source);
      if (journal) found = { root, journal };
    }
    const { root, journal } = found;
    await removeStaging(
      this.place,
      folders.filter((folder) => folder !== root),
    );
    const staged = this.startStaging({ root, mode }, journal);
    await this.store.makeDirectories([root], mode);
    return staged;
  }
}
