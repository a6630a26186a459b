import type { Finding } from '../../checkpoint/findings/finding.ts';
import { isMarkerFile } from '../../checkpoint/folder/own-files.ts';
import { isSidecar } from '../../checkpoint/folder/sidecars.ts';
import { Snapshot } from '../../checkpoint/folder/snapshot.ts';
import { folderTree, totalSize } from '../../stores/tree.ts';
import { inParallel } from '../../support/parallel.ts';
import type { Plan, WatchedPlan } from '../payload.ts';
import type { Place, Session } from '../session.ts';
import type { Destination } from './destination.ts';
import { digestOf } from './strangers.ts';

/** The listing of a folder that holds files, and that no run is writing. */
export async function finishedFolderAt({ store, location: { path } }: Place): Promise<Snapshot | undefined> {
  if ((await store.stat(path))?.kind !== 'directory') return undefined;
  if ((await store.list(path, { shallow: true })).some(isMarkerFile)) return undefined;
  const listed = await Snapshot.of(folderTree(store, path));
  return listed.files.length > 0 ? listed : undefined;
}

/** A run that was interrupted between two folders has finished the first. Any other content is for `open` to deal with. */
export class UnlessEqual implements Destination {
  private inner: Destination | undefined;
  private kept: Destination['reused'];

  constructor(
    private readonly session: Session,
    readonly uri: string,
    private readonly there: Snapshot,
    private readonly open: () => Promise<Destination>,
  ) {}

  get keptAt(): string | undefined {
    return this.inner?.keptAt;
  }

  get findings(): Destination['findings'] {
    return this.inner?.findings;
  }

  get displacesFirst(): boolean | undefined {
    return this.inner?.displacesFirst;
  }

  get hasDisplaced(): boolean | undefined {
    return this.inner?.hasDisplaced;
  }

  get bypassed(): boolean | undefined {
    return this.inner?.bypassed;
  }

  get reused(): Destination['reused'] {
    return this.inner ? this.inner.reused : this.kept;
  }

  async weigh(plan: Plan): Promise<Finding[]> {
    if (!this.inner && !(await this.holds(plan))) this.inner = await this.open();
    this.kept = { files: plan.snapshot.files.length, bytes: totalSize(plan.snapshot.files) };
    return (await this.inner?.weigh?.(plan)) ?? [];
  }

  async lock(): Promise<void> {
    await this.inner?.lock?.();
  }

  async stage(plan: WatchedPlan, confirm: () => Promise<void>): Promise<Snapshot | undefined> {
    if (this.inner) return this.inner.stage(plan, confirm);
    await confirm();
    return this.there;
  }

  async withdraw(isAlone: boolean): Promise<void> {
    await this.inner?.withdraw?.(isAlone);
  }

  async publish(): Promise<void> {
    await this.inner?.publish();
  }

  async suspend(): Promise<void> {
    await this.inner?.suspend?.();
  }

  async abandon(cause?: unknown): Promise<void> {
    await this.inner?.abandon(cause);
  }

  /** New input may have arrived there since. */
  private async holds({ snapshot, isPlain, isMade }: Plan): Promise<boolean> {
    const { there } = this;
    const [files = [], copies = []] = [snapshot, there].map((each) =>
      each.files.filter((file) => !isSidecar(file) && !isMade?.(file.path)),
    );
    const hasAll = files.length > 0 && files.every(({ path, size }) => there.entry(path)?.size === size);
    if (!hasAll || (copies.length > files.length && !isPlain)) return false;
    const digest = async (of: Snapshot, path: string): Promise<string> => (await digestOf(await of.open(path))).digest;
    const isSame = async ({ path }: { path: string }): Promise<boolean> =>
      (await digest(snapshot, path)) === (await digest(there, path));
    return !(await inParallel(files, this.session.concurrency, isSame)).includes(false);
  }
}
