import type { ContentWatch } from '../../checkpoint/folder/content-watch.ts';
import { ChunkWriter } from '../../containers/repository/chunk-writer.ts';
import { unlessDamaged } from '../../containers/repository/files.ts';
import { loadListing, sizeOf, type BackedUpFile, type Listing } from '../../containers/repository/listing.ts';
import { amountOf, type StoredFolder } from '../../containers/repository/manifest.ts';
import { Meter } from '../../pipeline/meter.ts';
import type { Payload } from '../../pipeline/payload.ts';
import { isSettled } from '../../pipeline/payload.ts';
import type { Entry } from '../../stores/store.ts';
import { narrowestMode } from '../../stores/tree.ts';
import { inParallel } from '../../support/parallel.ts';
import type { Round } from './round.ts';

type Watched = Payload & { content: ContentWatch };

/** Stores one folder, and reads only the files that are new. After a change of the folder, `store` is called again. */
export class FolderBackup {
  /** What the repository did not hold already. */
  storedBytes = 0;
  /** Files whose chunks are known, from the last backup or from an earlier read of a running job. */
  private readonly known = new Map<string, BackedUpFile>();
  private readonly soundPages = new Set<string>();
  private hasLookedBack = false;

  constructor(private readonly round: Round) {}

  /** `previous` gives the folder's last backup. `confirm` is called after the last read, and may throw. */
  async store(
    payload: Watched,
    previous: () => Promise<StoredFolder | undefined>,
    confirm: () => Promise<void>,
  ): Promise<StoredFolder> {
    const { snapshot, content } = payload;
    const mode = await snapshot.tree.mode?.();
    const writer = await this.round.begin(mode);
    writer.mode &= narrowestMode([{ mode }, ...snapshot.entries]);
    if (!this.hasLookedBack) await this.lookBack(await previous(), snapshot.uri);
    const versions = await versionsOf(payload);

    const files = new Map<string, BackedUpFile>();
    for (const { path, size, modified, mode } of snapshot.files) {
      const known = this.known.get(path);
      // Size and time alone prove nothing: a copy tool can set both.
      const isSame = known?.version !== undefined && known.version === versions.get(path);
      if (!isSame || known.modified !== modified || sizeOf(known) !== size || !isSettled(payload, path)) continue;
      if (!known.chunks.every((chunk) => writer.has(chunk))) continue;
      files.set(path, { ...known, mode });
      content.skip(path, known.checked);
    }
    await this.read(writer, payload, versions, files);
    await confirm();

    const listing: Listing = {
      directories: snapshot.entries
        .filter(({ kind }) => kind === 'directory')
        .map(({ path, modified, mode }) => ({ path, modified, mode })),
      files: snapshot.files
        .flatMap(({ path }) => files.get(path) ?? [])
        .map((file) => (content.passed(file.path) ? { ...file, checked: true } : file)),
    };
    const stored = this.round.repository.version === 1 ? listing : await writer.addListing(listing, this.soundPages);
    return { source: snapshot.uri, mode, ...amountOf(listing), listing: stored };
  }

  private async lookBack(previous: StoredFolder | undefined, source: string): Promise<void> {
    this.hasLookedBack = true;
    if (previous?.source !== source) return;
    const reading = loadListing(this.round.repository, previous.listing, ({ hash }) => this.soundPages.add(hash));
    const listing = await reading.catch(unlessDamaged);
    for (const file of listing?.files ?? []) if (file.settled) this.known.set(file.path, file);
  }

  /** Reads and stores every file that is not yet in `files`. */
  private async read(
    writer: ChunkWriter,
    payload: Watched,
    versions: ReadonlyMap<string, string>,
    files: Map<string, BackedUpFile>,
  ): Promise<void> {
    const { snapshot, content } = payload;
    const { session } = this.round;
    const missing = snapshot.files.filter(({ path }) => !files.has(path));
    const meter = new Meter(session, 'Backing up', missing);
    const add = async ({ path, modified, mode }: Entry): Promise<void> => {
      const chunks = await writer.add(
        meter.watch(path, await snapshot.open(path)).chunks,
        (bytes) => (this.storedBytes += bytes),
      );
      const file = { path, modified, mode, version: versions.get(path), settled: isSettled(payload, path), chunks };
      files.set(path, file);
      if (file.settled) this.known.set(path, file);
      meter.done(path, sizeOf(file));
    };
    for (const { files: group, atMost } of await content.expect(missing)) {
      const largest = group.reduce((most, { size }) => Math.max(most, size), 0);
      await inParallel(group, Math.min(atMost, ChunkWriter.concurrencyFor(largest, session.concurrency)), add);
    }
  }
}

/** What tells each settled file from a later one of the same size and time: its version, or else its checksum. */
async function versionsOf(payload: Payload): Promise<Map<string, string>> {
  const settled = payload.snapshot.files.filter(({ path }) => isSettled(payload, path));
  const unversioned = settled.filter(({ version }) => version === undefined).map(({ path }) => path);
  const checksums = unversioned.length > 0 ? await payload.snapshot.tree.checksums?.(unversioned) : undefined;
  const versions = new Map(checksums?.map((checksum, index) => [unversioned[index] ?? '', checksum]));
  for (const { path, version } of settled) if (version !== undefined) versions.set(path, version);
  return versions;
}
