import { mkdir, utimes, writeFile } from 'node:fs/promises';
import { dirname, join, posix } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { hasCode } from '../../../support/errors.ts';
import { inParallel } from '../../../support/parallel.ts';
import { checksumMismatch, throwIfInterrupted } from '../../failures.ts';
import { pathsOf } from '../../tree.ts';
import type { HadoopConfig } from '../hadoop-config.ts';
import { onDisk } from '../../local/errors.ts';
import { DEFAULT_CONCURRENCY, type FileToWrite, type OpenFile, type WriteListener } from '../../store.ts';
import { checksumOf, HdfsChecksum } from '../web/checksum.ts';
import { fileChecksums } from './checksums.ts';
import { batches, literal, type Dfs, type DfsCall, type Settings } from './dfs.ts';
import type { Lister } from './lister.ts';
import type { Reader } from './reader.ts';
import type { Scratch } from './scratch.ts';
import { blockSizeOf, umaskSetting } from '../write-settings.ts';

interface Sent {
  file: FileToWrite;
  size: number;
  checksum: string;
}

/** Lays a batch of files out on the scratch disk, has one `-cp` take them all, and one `-checksum` vouch for them. */
export class Writer {
  private readonly blockSize: number;

  constructor(
    private readonly dfs: Dfs,
    private readonly lister: Lister,
    private readonly reader: Reader,
    private readonly scratch: Scratch,
    private readonly config: HadoopConfig,
  ) {
    this.blockSize = blockSizeOf(config);
  }

  async makeDirectories(paths: readonly string[], mode?: number): Promise<void> {
    for (const path of paths) this.dfs.checkName(path);
    const action = `make ${this.dfs.uri(paths[0] ?? '')}`;
    await this.dfs.runOn(paths, { action, args: ['-mkdir', '-p'], settings: umaskSetting(this.config, mode) });
    for (const path of paths) this.lister.noteFolder(path);
  }

  async writeMany(files: readonly FileToWrite[], onWritten: WriteListener): Promise<void> {
    for (const { path } of files) this.dfs.checkName(path);
    const limit = { sizeOf: (file: FileToWrite) => file.expectedSize, budget: this.scratch.batchBytes };
    for (const batch of batches(files, ({ path }) => [literal(path)], limit)) {
      const oversized = batch.find(({ expectedSize }) => expectedSize > limit.budget);
      const sent = oversized ? [await this.pipe(oversized)] : await this.stageAndCopy(batch);
      this.reader.invalidate(pathsOf(batch));
      for (const { file, size } of sent) this.lister.noteFile(file.path, size);
      await this.verify(sent);
      for (const { file, size } of sent) onWritten(file, size);
    }
  }

  private settingsFor({ mode }: FileToWrite): Settings {
    return {
      ...umaskSetting(this.config, mode),
      'dfs.blocksize': this.blockSize,
      'dfs.bytes-per-checksum': 512,
      'dfs.checksum.type': 'CRC32C',
    };
  }

  /** Without its parent, a lone source would be copied to the parent's name. */
  private async ensureFolder(folder: string, { mode }: FileToWrite): Promise<void> {
    if (!this.lister.isKnownFolder(folder)) await this.makeDirectories([folder], mode);
  }

  private async stageAndCopy(files: readonly FileToWrite[]): Promise<Sent[]> {
    // Files that need other flags go in another start. A tree has one kind, or a few.
    const kindOf = (file: FileToWrite): string => JSON.stringify([flagOf(file), this.settingsFor(file)]);
    const kinds = [...new Set(files.map(kindOf))];
    const stage = await this.scratch.folder();
    const stageOf = (file: FileToWrite): string => join(stage, String(kinds.indexOf(kindOf(file))));
    try {
      const concurrency = this.dfs.options.concurrency ?? DEFAULT_CONCURRENCY;
      const sent = await inParallel(files, concurrency, (file) => this.stage(file, stageOf(file) + file.path));
      for (const kind of kinds) {
        const [first, ...others] = files.filter((file) => kindOf(file) === kind);
        if (first) await this.copy(first, commonFolder(first, others), stageOf(first));
      }
      return sent;
    } finally {
      await this.scratch.discard(stage);
    }
  }

  private async stage(file: FileToWrite, local: string): Promise<Sent> {
    throwIfInterrupted(this.dfs.options.signal);
    await onDisk('write', local, () => mkdir(dirname(local), { recursive: true }));
    const source = await file.open();
    const sent = await this.send(file, source, (chunks) => onDisk('write', local, () => writeFile(local, chunks)));
    const modified = source.modified ?? file.modified;
    // Half a millisecond more, or the trip through seconds as a float can lose one.
    const seconds = modified === undefined ? undefined : (Math.floor(modified) + 0.5) / 1000;
    if (seconds !== undefined) await onDisk('write', local, () => utimes(local, seconds, seconds));
    return sent;
  }

  private async copy(example: FileToWrite, folder: string, stage: string): Promise<void> {
    await this.ensureFolder(folder, example);
    const sources = `file://${posix.join(literal(stage + folder), '*')}`;
    const call: DfsCall = {
      action: `write to ${this.dfs.uri(folder)}`,
      // `-put -p` would also set the owner, which only a superuser may do.
      args: ['-cp', '-pt', flagOf(example), sources, posix.join(literal(folder), '/')],
      // The usual local file system hides every .name.crc, and checks its neighbour against it.
      settings: { ...this.settingsFor(example), 'fs.file.impl': 'org.apache.hadoop.fs.RawLocalFileSystem' },
    };
    await this.dfs.run(call).catch(async (error: unknown) => {
      // The folder was known, and someone else has removed it since.
      if (!hasCode(error, 'not-found')) throw error;
      await this.makeDirectories([folder], example.mode);
      await this.dfs.run(call);
    });
  }

  /** For a file that is too large for the scratch disk. */
  private async pipe(file: FileToWrite): Promise<Sent> {
    await this.ensureFolder(posix.dirname(file.path), file);
    const action = `write ${this.dfs.uri(file.path)}`;
    const path = literal(file.path);
    const call: DfsCall = { action, args: ['-put', flagOf(file), '-', path], settings: this.settingsFor(file) };
    const source = await file.open();
    const running = await this.dfs.start(call);
    running.stdout.resume();
    const sent = await this.send(file, source, async (chunks) => {
      // A broken pipe means that the command has failed, and its own account follows.
      await pipeline(chunks, running.stdin, { end: false }).catch(() => undefined);
    }).catch(async (error: unknown) => {
      // The end of its input would make the command take the part for the whole.
      running.kill();
      await running.exited;
      throw error;
    });
    running.stdin.end();
    this.dfs.check(call, await running.exited);
    const modified = source.modified ?? file.modified;
    if (modified !== undefined) await this.touch(file.path, modified);
    return sent;
  }

  private async touch(path: string, modified: number): Promise<void> {
    const stamp = new Date(modified).toISOString().slice(0, 19).replace(/[-:]/g, '').replace('T', ':');
    const action = `set the time of ${this.dfs.uri(path)}`;
    await this.dfs.runOn([path], { action, args: ['-touch', '-m', '-t', stamp] }).catch((error: unknown) => {
      if (!hasCode(error, 'failed')) throw error;
      this.dfs.options.onLog?.(`${this.dfs.uri(path)} has today's time: this Hadoop has no hdfs dfs -touch`);
    });
  }

  /** Hashes the content on its way into `sink`. An error of the source's passes through as it is. */
  private async send(
    file: FileToWrite,
    source: OpenFile,
    sink: (chunks: AsyncIterable<Buffer>) => Promise<void>,
  ): Promise<Sent> {
    const hash = new HdfsChecksum(this.blockSize);
    const { signal } = this.dfs.options;
    const failures: unknown[] = [];
    async function* hashed(): AsyncGenerator<Buffer> {
      try {
        for await (const chunk of source.chunks) {
          throwIfInterrupted(signal);
          hash.update(chunk);
          yield chunk;
        }
      } catch (error) {
        failures.push(error);
      }
    }
    await sink(hashed());
    if (failures.length > 0) throw failures[0];
    return { file, size: hash.size, checksum: hash.digest() };
  }

  private async verify(sent: readonly Sent[]): Promise<void> {
    const held = await fileChecksums(
      this.dfs,
      sent.map(({ file }) => file.path),
    );
    // In an encryption zone, or under erasure coding, HDFS's checksum is not that of the content. Reading it back tells.
    const doubtful = sent.filter(({ checksum }, index) => held[index] !== checksum);
    this.reader.expect(doubtful.map(({ file }) => file.path));
    for (const { file, checksum } of doubtful) {
      const found = await checksumOf(await this.reader.open(file.path), this.blockSize);
      if (found !== checksum) throw checksumMismatch(this.dfs.uri(file.path), checksum, found);
    }
  }
}

/** `-f` writes under another name and then swaps; `-d` writes straight to a name that must be free. */
function flagOf({ replace }: FileToWrite): string {
  return replace ? '-f' : '-d';
}

function commonFolder(first: FileToWrite, others: readonly FileToWrite[]): string {
  let folder = posix.dirname(first.path);
  for (const { path } of others) while (!path.startsWith(posix.join(folder, '/'))) folder = posix.dirname(folder);
  return folder;
}
