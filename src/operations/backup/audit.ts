import type { ContentCheck } from '../../checkpoint/folder/content-check.ts';
import { ContentWatch } from '../../checkpoint/folder/content-watch.ts';
import type { Finding } from '../../checkpoint/findings/finding.ts';
import { Snapshot } from '../../checkpoint/folder/snapshot.ts';
import { BackupTree, type ChunkSource } from '../../containers/repository/backup-tree.ts';
import type { Chunk, Manifest } from '../../containers/repository/manifest.ts';
import { isDamageError, unlessDamaged, type Repository } from '../../containers/repository/repository.ts';
import { examine } from '../../pipeline/examine.ts';
import { Meter } from '../../pipeline/meter.ts';
import { pinListing } from '../../pipeline/pin.ts';
import type { Session } from '../../pipeline/session.ts';
import type { CkptError } from '../../support/errors.ts';
import { inParallel } from '../../support/parallel.ts';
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

  async check(id: string, manifest: Manifest): Promise<Audited> {
    const uses = manifest.files.flatMap(({ path, chunks }) => chunks.map((chunk) => ({ ...chunk, path })));
    const byHash = new Map(uses.map((use) => [use.hash, use]));
    const unread = (): Chunk[] => [...byHash.values()].filter(({ hash }) => !this.read.has(hash));
    const meter = new Meter(this.session, `Verifying ${id.slice(0, 15)}`, unread());
    const source: ChunkSource = {
      uri: this.repository.uri,
      expectChunks: (chunks) => this.repository.expectChunks(chunks),
      chunk: (chunk) => this.readChunk(chunk, byHash.get(chunk.hash)?.path ?? '', meter),
    };
    const tree = new BackupTree(source, manifest);
    const damage = await this.judge(tree, manifest).catch((error: unknown) => {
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

  private async readChunk(chunk: Chunk, file: string, meter: Meter): Promise<Buffer[]> {
    const { hash, size } = chunk;
    try {
      return await this.repository.chunk(chunk);
    } catch (error) {
      if (isDamageError(error) && !this.faults.has(hash)) this.faults.set(hash, { error, file, backups: new Set() });
      throw error;
    } finally {
      if (!this.read.has(hash)) meter.done(hash, size);
      this.read.set(hash, size);
    }
  }

  private async judge(tree: BackupTree, { files }: Manifest): Promise<Finding[]> {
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
