import { DEFAULT_CONCURRENCY, type Entry, type OpenFile } from '../../stores/store.ts';
import { pathsOf } from '../../stores/tree.ts';
import { groupBy } from '../../support/group-by.ts';
import { inParallel } from '../../support/parallel.ts';
import { Relay } from '../../support/relay.ts';
import { MIB } from '../../support/units.ts';
import type { ContentCheck } from './content-check.ts';
import { type Finding } from '../findings/finding.ts';
import { byReadOrder } from './read-order.ts';
import type { Snapshot } from './snapshot.ts';

/** What the checks of all files in flight may hold together. */
const HELD_IN_ALL = 64 * MIB;
/** A check that holds no more than this does not slow a copy down. */
const HELD_FREELY = MIB;
const LARGEST_BESIDE = MIB;

/** Files to read, and how many of them may be open at once. */
export interface ReadGroup {
  files: Entry[];
  atMost: number;
}

/** Runs content checks on the bytes that others read, and reads by itself only the files that nobody did. */
export class ContentWatch {
  /** The same files. Reading one from its start to its end checks it. */
  readonly snapshot: Snapshot;
  private readonly checks: ReadonlyMap<string, ContentCheck[]>;
  private readonly verdicts = new Map<string, Finding[]>();
  private readonly besides = new Map<string, Buffer>();

  constructor(
    private readonly source: Snapshot,
    checks: readonly ContentCheck[],
  ) {
    this.checks = groupBy(checks, ({ path }) => (source.entry(path) ? path : undefined));
    this.snapshot = source.watched((path, file) =>
      this.isDue(path) ? { ...file, chunks: this.checking(path, file.chunks) } : file,
    );
  }

  get findings(): Finding[] {
    return [...this.checks.keys()].flatMap((path) => this.verdicts.get(path) ?? []);
  }

  /** Whether a restart needs the file, and it was found sound. */
  passed(path: string): boolean {
    const verdict = this.verdicts.get(path);
    return (
      !!verdict?.every(({ severity }) => severity === 'info') &&
      !!this.checks.get(path)?.some(({ checksumOnly }) => !checksumOnly)
    );
  }

  /** Leaves a file unread that has not changed since an earlier run. `passed` is what that run said of it. */
  skip(path: string, passed = false): void {
    if (passed || this.checks.get(path)?.every(({ checksumOnly }) => checksumOnly)) this.verdicts.set(path, []);
  }

  /** Takes over what was found in an earlier snapshot's files that have not changed since. */
  inherit(earlier: ContentWatch, isUnchanged: (path: string) => boolean): void {
    for (const path of this.checks.keys()) {
      if (earlier.passed(path) && isUnchanged(path)) this.verdicts.set(path, earlier.verdicts.get(path) ?? []);
    }
  }

  /** Gets ready for these files to be read, and says in what order. */
  async expect(files: readonly Entry[]): Promise<ReadGroup[]> {
    const due = files.filter(({ path }) => this.isDue(path)).flatMap(({ path }) => this.checks.get(path) ?? []);
    const besides = due.flatMap(({ beside }) => (beside === undefined ? [] : (this.source.entry(beside) ?? [])));
    await this.readEach(this.announce(besides), async (path) => {
      this.besides.set(path, await this.source.read(path, LARGEST_BESIDE));
    });
    return this.announce(files);
  }

  /** Reads the files that are still unchecked, and gives all that was found. */
  async finish(): Promise<Finding[]> {
    const unread = [...this.checks.keys()].flatMap((path) => (this.isDue(path) ? (this.source.entry(path) ?? []) : []));
    await this.readEach(await this.expect(unread), async (path) => {
      const reading = this.checking(path, (await this.source.open(path)).chunks);
      while (!(await reading.next()).done);
    });
    return this.findings;
  }

  /** Whether a check still has to see the file's bytes. */
  isDue(path: string): boolean {
    return this.checks.has(path) && !this.verdicts.has(path);
  }

  private heldFor({ path }: Entry): number {
    return this.isDue(path) ? Math.max(...(this.checks.get(path) ?? []).map(({ holds = 0 }) => holds)) : 0;
  }

  private announce(files: readonly Entry[]): ReadGroup[] {
    const { anyOrder, inOrder } = byReadOrder(this.source, files);
    const heavy = anyOrder.filter((file) => this.heldFor(file) > HELD_FREELY);
    const heaviest = heavy.reduce((most, file) => Math.max(most, this.heldFor(file)), 0);
    const groups = [
      { files: anyOrder.filter((file) => this.heldFor(file) <= HELD_FREELY), atMost: Infinity },
      { files: heavy, atMost: Math.max(1, Math.floor(HELD_IN_ALL / heaviest)) },
      { files: inOrder, atMost: 1 },
    ].filter((group) => group.files.length > 0);
    this.source.expectReads(groups.flatMap((group) => pathsOf(group.files)));
    return groups;
  }

  private async readEach(groups: readonly ReadGroup[], read: (path: string) => Promise<void>): Promise<void> {
    for (const { files, atMost } of groups) {
      await inParallel(files, Math.min(atMost, DEFAULT_CONCURRENCY), ({ path }) => read(path));
    }
  }

  /** A read that fails or is given up leaves no verdict, so the retry is checked from its start. */
  private async *checking(path: string, chunks: OpenFile['chunks']): AsyncGenerator<Buffer> {
    const relays: Relay<Finding[]>[] = [];
    for (const { run, beside } of this.checks.get(path) ?? []) {
      const bytes =
        beside === undefined
          ? undefined
          : (this.besides.get(beside) ?? (await this.source.read(beside, LARGEST_BESIDE)));
      relays.push(new Relay((seen) => run(seen, bytes)));
    }
    for await (const chunk of chunks) {
      for (const relay of relays) await relay.give(chunk);
      yield chunk;
    }
    const found: Finding[] = [];
    for (const relay of relays) found.push(...(await relay.end()));
    this.verdicts.set(path, found);
  }
}

/** Reads the files for their checks. */
export function checkContent(snapshot: Snapshot, checks: readonly ContentCheck[]): Promise<Finding[]> {
  return new ContentWatch(snapshot, checks).finish();
}
