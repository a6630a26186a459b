import type { Finding } from '../../checkpoint/findings/finding.ts';
import type { Snapshot } from '../../checkpoint/folder/snapshot.ts';
import { ChunkWriter } from '../../containers/repository/chunk-writer.ts';
import { sizeOf, type BackedUpFile, type Manifest } from '../../containers/repository/manifest.ts';
import { Notes } from '../../containers/repository/notes.ts';
import type { Destination } from '../../pipeline/destinations/destination.ts';
import { Meter } from '../../pipeline/meter.ts';
import type { Plan, WatchedPlan } from '../../pipeline/plan.ts';
import type { Session } from '../../pipeline/session.ts';
import { isSettled } from '../../pipeline/write-files.ts';
import type { Lease } from '../../stores/lease.ts';
import type { Entry } from '../../stores/store.ts';
import { narrowestMode } from '../../stores/tree.ts';
import { CkptError } from '../../support/errors.ts';
import { inParallel } from '../../support/parallel.ts';
import { readCatalogue, type Backup } from './catalogue.ts';
import { joinHistory, type Joined } from './join-history.ts';
import { holdAgainstPrune, leaseOn, readManifest, type OpenRepository } from './repository-access.ts';
import { isDamage } from '../../checkpoint/findings/weigh.ts';

/** The next backup of a repository. Chunks are stored first, and the manifest makes them a backup. */
export class RepositoryDestination implements Destination {
  readonly uri: string;
  readonly keptAt = undefined;
  published: { id: string; time: string; history: string } | undefined;
  private earlier: Backup[] | undefined;
  private joined: Joined | undefined;
  private lease: Lease | undefined;
  private writer: ChunkWriter | undefined;
  private manifest: Manifest | undefined;
  /** Files whose chunks are known, from the last backup or from an earlier read of a running job. */
  private readonly known = new Map<string, BackedUpFile>();

  constructor(
    private readonly session: Session,
    private readonly target: OpenRepository,
    private readonly shallow?: boolean,
  ) {
    this.uri = target.repository.uri;
  }

  get storedBytes(): number {
    return this.writer?.stored ?? 0;
  }

  async check(): Promise<void> {
    const { repository } = this.target;
    const found = await repository.probe();
    if (found === 'repository') this.earlier = (await readCatalogue(this.session, repository)).backups;
    if (found !== 'other') return;
    throw new CkptError('occupied', `${this.uri} holds files but is not a backup repository`, {
      hint: 'Check the order of the arguments, or name a new folder.',
    });
  }

  async weigh({ checkpoint, findings }: Plan): Promise<Finding[]> {
    if (!checkpoint) return [];
    this.joined = await joinHistory(this.target.repository, this.earlier ?? [], checkpoint, !findings.some(isDamage));
    return this.joined.findings;
  }

  async stage(plan: WatchedPlan, confirm: () => Promise<void>): Promise<undefined> {
    const { snapshot, checkpoint, content } = plan;
    const { joined } = this;
    if (!checkpoint || !joined) throw new CkptError('refused', `${snapshot.uri} holds no checkpoint to back up`);
    const mode = await snapshot.tree.mode?.();
    const writer = (this.writer ??= await this.begin(snapshot, mode, joined.before));
    const versions = await versionsOf(plan);

    const files = new Map<string, BackedUpFile>();
    for (const { path, size, modified, mode } of snapshot.files) {
      const known = this.known.get(path);
      // Size and time alone prove nothing: a copy tool can set both.
      const isSame = known?.version !== undefined && known.version === versions.get(path);
      if (!isSame || known.modified !== modified || sizeOf(known) !== size) continue;
      if (!known.chunks.every((chunk) => writer.has(chunk))) continue;
      files.set(path, { ...known, mode });
      content.skip(path, known.checked);
    }
    await this.store(writer, plan, versions, files);
    await confirm();
    this.manifest = {
      time: new Date(joined.time).toISOString(),
      source: snapshot.uri,
      kind: checkpoint.kind,
      batch: checkpoint.position?.batch ?? null,
      resumable: ![...plan.findings, ...content.findings].some(isDamage),
      shallow: this.shallow,
      history: joined.record,
      mode,
      directories: foldersOf(snapshot),
      files: snapshot.files
        .flatMap(({ path }) => files.get(path) ?? [])
        .map((file) => (content.passed(file.path) ? { ...file, checked: true } : file)),
    };
  }

  async publish(): Promise<void> {
    const { manifest } = this;
    if (!manifest?.history) throw new CkptError('failed', `Nothing has been staged for ${this.uri}`);
    this.lease?.assertHeld();
    const id = await this.target.repository.publish(manifest, this.writer?.mode);
    this.published = { id, time: manifest.time, history: manifest.history.id };
    await this.abandon();
  }

  /** Stored chunks stay: the next backup uses them, or `--keep` drops them. */
  async abandon(): Promise<void> {
    const { lease } = this;
    if (lease) await this.session.tidy(this.target.place, (store) => lease.release(store));
  }

  private async begin({ uri, entries }: Snapshot, mode: number | undefined, before?: Backup): Promise<ChunkWriter> {
    const { repository } = this.target;
    if (!this.earlier) await repository.create(mode);
    this.lease = leaseOn(repository, 'use');
    await holdAgainstPrune(this.session, this.lease);

    const previous = before?.source === uri ? (await readManifest(repository, before.id)).manifest : undefined;
    for (const file of previous?.files ?? []) if (file.settled) this.known.set(file.path, file);
    const [objects, notes] = [await repository.objects(), await Notes.read(repository)];
    return new ChunkWriter(repository, objects, notes, narrowestMode([{ mode }, ...entries]));
  }

  /** Reads and stores every file that is not yet in `files`. */
  private async store(
    writer: ChunkWriter,
    plan: WatchedPlan,
    versions: ReadonlyMap<string, string>,
    files: Map<string, BackedUpFile>,
  ): Promise<void> {
    const { snapshot, content } = plan;
    const missing = snapshot.files.filter(({ path }) => !files.has(path));
    const meter = new Meter(this.session, 'Backing up', missing);
    const add = async ({ path, modified, mode }: Entry): Promise<void> => {
      const chunks = await writer.add(meter.watch(path, await snapshot.open(path)).chunks);
      const file = { path, modified, mode, version: versions.get(path), settled: isSettled(plan, path), chunks };
      files.set(path, file);
      if (file.settled) this.known.set(path, file);
      meter.done(path, sizeOf(file));
    };
    for (const { files: group, atMost } of await content.expect(missing)) {
      const largest = group.reduce((most, { size }) => Math.max(most, size), 0);
      await inParallel(group, Math.min(atMost, ChunkWriter.concurrencyFor(largest, this.session.concurrency)), add);
    }
    await writer.finish();
  }
}

/** What tells each settled file from a later one of the same size and time: its version, or else its checksum. */
async function versionsOf(plan: Plan): Promise<Map<string, string>> {
  const settled = plan.snapshot.files.filter(({ path }) => isSettled(plan, path));
  const unversioned = settled.filter(({ version }) => version === undefined).map(({ path }) => path);
  const checksums = unversioned.length > 0 ? await plan.snapshot.tree.checksums?.(unversioned) : undefined;
  const versions = new Map(checksums?.map((checksum, index) => [unversioned[index] ?? '', checksum]));
  for (const { path, version } of settled) if (version !== undefined) versions.set(path, version);
  return versions;
}

function foldersOf({ entries }: Snapshot): Manifest['directories'] {
  return entries
    .filter(({ kind }) => kind === 'directory')
    .map(({ path, modified, mode }) => ({ path, modified, mode }));
}
