import { createHash } from 'node:crypto';
import { makeSidecar, sidecarChunkSize, sidecarSize } from '../../formats/crc-sidecar.ts';
import { openBytes } from '../../stores/content.ts';
import { DEFAULT_CONCURRENCY, type Entry } from '../../stores/store.ts';
import { inParallel } from '../../support/parallel.ts';
import { count, MIB } from '../../support/units.ts';
import { lastBatch, listLog, withoutSidecar } from '../batch-log/log-folder.ts';
import type { Checkpoint } from '../kinds/checkpoint.ts';
import type { ContentCheck } from './content-check.ts';
import type { Finding } from '../findings/finding.ts';
import { byReadOrder } from './read-order.ts';
import type { Content, Snapshot } from './snapshot.ts';

const SIDECAR_LIMIT = 512 * MIB;
// Spark lists write-ahead logs past Hadoop's checksum layer, so even on a local disk it takes such a sidecar for a log.
const OF_A_LOG = /(^|\/)\.log-\d+-\d+\.crc$/;
const OF_A_BATCH = /^(offsets|commits|sources\/[^/]+|_spark_metadata)\/\.(\d+)(?:\.compact)?\.crc$/;
const MOST_ORPHANS = 1000;
const OF_A_GENERATION = /^\.checkpoint-\d+/;

export function isSidecar({ path, kind }: Entry): boolean {
  return kind === 'file' && withoutSidecar(path) !== path;
}

function sidecarOf(path: string): string {
  return path.replace(/[^/]+$/, (name) => `.${name}.crc`);
}

export function withoutSidecars(snapshot: Snapshot): Snapshot {
  return snapshot.edit({ omit: isSidecar });
}

/** For a local disk: a new sidecar for each changed file, and none that has lost its file or would pass for a log. */
export function withFreshSidecars(snapshot: Snapshot): Snapshot {
  const changed = snapshot.files.filter((file) => snapshot.isReplaced(file.path) && !isSidecar(file));
  const sidecars = changed.map(({ path, size }): [string, Content] => [
    sidecarOf(path),
    { size: sidecarSize(size), open: async () => openBytes(await makeSidecar((await snapshot.open(path)).chunks)) },
  ]);
  const isUseless = ({ path }: Entry): boolean => OF_A_LOG.test(path) || !snapshot.entry(withoutSidecar(path));
  return snapshot.edit({ replace: new Map(sidecars), omit: (entry) => isSidecar(entry) && isUseless(entry) });
}

/** Sidecars that Spark would see as files of their own. */
export function straySidecars(snapshot: Snapshot, onLocalDisk: boolean): Finding[] {
  const strays = snapshot.files.filter((file) => isSidecar(file) && (!onLocalDisk || OF_A_LOG.test(file.path)));
  const harmful = strays.find(({ path }) => OF_A_LOG.test(path) || OF_A_GENERATION.test(path));
  const example = harmful ?? strays[0];
  if (!example) return [];
  const effect = harmful ? 'Spark would try to load it' : 'only a local disk has a use for them';
  return [
    {
      code: 'stray-file',
      severity: harmful ? 'error' : 'warning',
      path: example.path,
      message: `The folder holds ${count(strays.length, 'hidden .crc file')}, such as ${example.path}; ${effect}.`,
      hint: 'Both ckpt rewrite and ckpt migrate leave them out.',
    },
  ];
}

/** A batch that was deleted by hand leaves its hidden sidecar, and Hadoop will not rename the next one onto that. */
export function orphanSidecars({ snapshot }: Checkpoint): Finding[] {
  const orphans = snapshot.files.filter(({ path }) => OF_A_BATCH.test(path) && !snapshot.entry(withoutSidecar(path)));
  const isToCome = ({ path }: Entry): boolean => {
    const [, log = '', batch] = OF_A_BATCH.exec(path) ?? [];
    return Number(batch) > (lastBatch(listLog(snapshot.entries, log, { compacts: true })) ?? -1);
  };
  const [first, ...others] = orphans.slice(-MOST_ORPHANS).filter(isToCome);
  if (!first) return [];
  const more = others.length > 0 ? ` So has ${count(others.length, 'other')}.` : '';
  return [
    {
      code: 'stray-file',
      severity: 'error',
      path: first.path,
      message: `The hidden checksum ${first.path} has lost its file.${more} Spark fails when it writes that batch again.`,
      hint: 'Delete such files. Both ckpt rewrite and ckpt migrate leave them out.',
    },
  ];
}

/** The files that have a sidecar. Those `atHand` are metadata, or have a sidecar of the wrong size. */
export function guardedFiles({ snapshot, startFiles }: Checkpoint): { atHand: string[]; others: string[] } {
  const starts = new Set(startFiles.flat());
  const guarded = { atHand: new Array<string>(), others: new Array<string>() };
  const { files } = snapshot;
  for (const { path, size } of files.some(isSidecar) ? files : []) {
    const sidecar = snapshot.entry(sidecarOf(path));
    if (!sidecar || OF_A_LOG.test(sidecar.path) || snapshot.isReplaced(sidecar.path)) continue;
    const isAtHand = starts.has(path) || !snapshot.readsThrough(path) || sidecar.size !== sidecarSize(size);
    guarded[isAtHand ? 'atHand' : 'others'].push(path);
  }
  return guarded;
}

function staleSidecar({ kind, snapshot, startFiles }: Checkpoint, path: string): Finding {
  const isOlderGeneration = kind === 'dstream' && startFiles.slice(1).some((stage) => stage.includes(path));
  return {
    code: 'stale-checksum',
    severity: isOlderGeneration ? 'warning' : 'error',
    path,
    message: `${path} disagrees with its checksum file ${sidecarOf(path)}, so Hadoop would reject it with a ChecksumException.`,
    hint: `If the file was edited on purpose, delete ${snapshot.uri}/${sidecarOf(path)}. Otherwise take the file from a backup.`,
  };
}

function digestOf(bytes: Buffer): string {
  return createHash('sha256').update(bytes).digest('base64');
}

/** Compares these files with their sidecars. Those grow with the data, so only a digest of each is kept. */
export async function sidecarChecks(checkpoint: Checkpoint, paths: readonly string[]): Promise<ContentCheck[]> {
  const { snapshot } = checkpoint;
  const checkFor = async (sidecar: { path: string; of: string }): Promise<ContentCheck[]> => {
    const bytes = await snapshot.read(sidecar.path, SIDECAR_LIMIT);
    const chunkSize = sidecarChunkSize(bytes);
    return chunkSize ? [comparison(checkpoint, sidecar.of, chunkSize, digestOf(bytes))] : [];
  };
  const { anyOrder, inOrder } = byReadOrder(
    snapshot,
    paths.map((path) => ({ path: sidecarOf(path), of: path })),
  );
  const checks = await inParallel(anyOrder, DEFAULT_CONCURRENCY, checkFor);
  return [...checks, ...(await inParallel(inOrder, 1, checkFor))].flat();
}

function comparison(checkpoint: Checkpoint, path: string, chunkSize: number, digest: string): ContentCheck {
  return {
    path,
    checksumOnly: true,
    run: async (chunks) =>
      digestOf(await makeSidecar(chunks, chunkSize)) === digest ? [] : [staleSidecar(checkpoint, path)],
  };
}
