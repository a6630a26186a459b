import type { ContentCheck } from '../../checkpoint/folder/content-check.ts';
import { ContentWatch } from '../../checkpoint/folder/content-watch.ts';
import type { Finding } from '../../checkpoint/findings/finding.ts';
import { Snapshot } from '../../checkpoint/folder/snapshot.ts';
import { BackupTree } from '../../containers/repository/backup-tree.ts';
import { isDamageError, unlessDamaged } from '../../containers/repository/files.ts';
import type { StoredFolder, StoredJob } from '../../containers/repository/manifest.ts';
import type { Chunk, ChunkSource } from '../../containers/repository/objects.ts';
import type { Repository } from '../../containers/repository/repository.ts';
import { examine } from '../../checkpoint/job/examine.ts';
import { Meter } from '../../pipeline/meter.ts';
import { pinListing } from '../../checkpoint/job/pin-listing.ts';
import type { Session } from '../../pipeline/session.ts';
import { CkptError } from '../../support/errors.ts';
import { inParallel } from '../../support/parallel.ts';
import { orDamage } from './repository-access.ts';
import { isDamage } from '../../checkpoint/findings/weigh.ts';

export interface ObjectFault {
  error: CkptError;
  file: string;
  backups: Set<string>;
}

export interface Audited {
  /** Every object matches its hash. */
  whole: boolean;
  /** What would keep Spark from resuming. Known only of a whole backup. */
  damage: Finding[];
}

/** Reads backups back. State that several of them share is read once, for its hash and its own check alike. */
export class Audit {
  readonly faults = new Map<string, ObjectFault>();
  /** The size of each object that has been read, by its hash. */
  readonly read = new Map<string, number>();
  private readonly soundState = new Set<string>();

  constructor(
    private readonly session: Session,
    private readonly repository: Repository,
  ) {}

  async check(id: string, { checkpoint, sink, inputs }: StoredJob): Promise<Audited> {
    const all = [await this.checkFolder(id, checkpoint, true)];
    if (sink) all.push(await this.checkFolder(id, sink, false));
    for (const input of inputs) all.push(await this.checkFolder(id, input, false));
    const whole = all.every((each) => each.whole);
    return { whole, damage: whole ? all.flatMap(({ damage }) => damage) : [] };
  }

  private async checkFolder(id: string, folder: StoredFolder, isCheckpoint: boolean): Promise<Audited> {
    const pages: string[] = [];
    const ofListing = this.sourceOf((page) => {
      pages.push(page.hash);
      return this.readChunk(page, `the listing of ${folder.source}`);
    });
    const opened = await orDamage(BackupTree.open(ofListing, folder));
    if (opened instanceof CkptError) {
      const [top = ''] = pages;
      // Each page is as it was stored, and one of them is no listing.
      if (!pages.some((hash) => this.faults.has(hash)))
        this.faults.set(top, { error: opened, file: `the listing of ${folder.source}`, backups: new Set() });
      for (const hash of pages) this.faults.get(hash)?.backups.add(id);
      return { whole: false, damage: [] };
    }

    const uses = opened.listing.files.flatMap(({ path, chunks }) => chunks.map((chunk) => ({ ...chunk, path })));
    const byHash = new Map(uses.map((use) => [use.hash, use]));
    const unread = (): Chunk[] => [...byHash.values()].filter(({ hash }) => !this.read.has(hash));
    const meter = new Meter(this.session, `Verifying ${id.slice(0, 15)}`, unread());
    const source = this.sourceOf((chunk) => this.readChunk(chunk, byHash.get(chunk.hash)?.path ?? '', meter));
    const tree = new BackupTree(source, opened.listing);
    const damage = await (isCheckpoint ? this.judge(tree) : Promise.resolve([])).catch((error: unknown) => {
      if (tree.damage) return [];
      throw error;
    });

    const rest = unread();
    source.expectChunks(rest);
    await inParallel(rest, this.session.concurrency, async (chunk) => {
      await source.chunk(chunk).catch(unlessDamaged);
    });
    const faults = uses.flatMap(({ hash }) => this.faults.get(hash) ?? []);
    for (const fault of faults) fault.backups.add(id);
    return { whole: faults.length === 0, damage: faults.length === 0 ? damage : [] };
  }

  private sourceOf(chunk: ChunkSource['chunk']): ChunkSource {
    return { uri: this.repository.uri, expectChunks: (chunks) => this.repository.expectChunks(chunks), chunk };
  }

  private async readChunk(chunk: Chunk, file: string, meter?: Meter): Promise<Buffer[]> {
    const { hash, size } = chunk;
    try {
      return await this.repository.chunk(chunk);
    } catch (error) {
      if (isDamageError(error) && !this.faults.has(hash)) this.faults.set(hash, { error, file, backups: new Set() });
      throw error;
    } finally {
      if (!this.read.has(hash)) meter?.done(hash, size);
      this.read.set(hash, size);
    }
  }

  private async judge(tree: BackupTree): Promise<Finding[]> {
    const { files } = tree.listing;
    const { checkpoint, findings } = await pinListing(new Snapshot(tree, await tree.list()), false);
    if (!checkpoint) return findings;
    const contents = new Map(files.map(({ path, chunks }) => [path, chunks.map(({ hash }) => hash).join()]));
    const keyOf = ({ path, beside = '' }: ContentCheck): string =>
      `${contents.get(path) ?? ''} ${contents.get(beside) ?? ''}`;
    const all = (await checkpoint.contentChecks?.()) ?? [];
    // What a log must hold differs from one backup to the next.
    const due = all.filter((check) => checkpoint.mayGrow(check.path) || !this.soundState.has(keyOf(check)));
    const watch = new ContentWatch(checkpoint.snapshot, due);
    const found = [...findings, ...(await examine(checkpoint, {})).findings, ...(await watch.finish())];
    for (const check of due) if (watch.passed(check.path)) this.soundState.add(keyOf(check));
    return found.filter(isDamage);
  }
}
