import { makeSidecar, sidecarChunkSize, sidecarSize } from '../formats/crc-sidecar.ts';
import { openBytes } from '../stores/content.ts';
import { DEFAULT_CONCURRENCY, type Entry } from '../stores/store.ts';
import { inParallel } from '../support/parallel.ts';
import { count, MIB } from '../support/units.ts';
import type { Checkpoint } from './checkpoint.ts';
import type { Finding } from './findings.ts';
import type { Content, Snapshot } from './snapshot.ts';

const SIDECAR = /(^|\/)\.([^/]+)\.crc$/;
const SIDECAR_LIMIT = 512 * MIB;
// Spark lists write-ahead logs past Hadoop's checksum layer, so even on a local disk it takes such a sidecar for a log.
const OF_A_LOG = /(^|\/)\.log-\d+-\d+\.crc$/;
const OF_A_GENERATION = /^\.checkpoint-\d+/;

export function isSidecar({ path, kind }: Entry): boolean {
  return kind === 'file' && SIDECAR.test(path);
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
  const isUseless = ({ path }: Entry): boolean => OF_A_LOG.test(path) || !snapshot.entry(path.replace(SIDECAR, '$1$2'));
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
      message: `The tree holds ${count(strays.length, 'checksum sidecar')}, such as ${example.path}; ${effect}.`,
      hint: 'Both ckpt rewrite and ckpt migrate leave them out.',
    },
  ];
}

/** Compares the sidecars of the metadata, which is at hand; with `deep`, of every file. */
export async function staleSidecars({ kind, snapshot, startFiles }: Checkpoint, deep: boolean): Promise<Finding[]> {
  const guarded = snapshot.files.filter(
    ({ path }) => snapshot.entry(sidecarOf(path)) && !OF_A_LOG.test(sidecarOf(path)),
  );
  const starts = new Set(startFiles.flat());
  const isSuspect = ({ path, size }: Entry): boolean =>
    deep ||
    starts.has(path) ||
    !snapshot.readsThrough(path) ||
    snapshot.entry(sidecarOf(path))?.size !== sidecarSize(size);

  const checked = await inParallel(
    guarded.filter(isSuspect),
    DEFAULT_CONCURRENCY,
    async ({ path }): Promise<Finding[]> => {
      const sidecar = await snapshot.read(sidecarOf(path), SIDECAR_LIMIT);
      const chunkSize = sidecarChunkSize(sidecar);
      if (!chunkSize || sidecar.equals(await makeSidecar((await snapshot.open(path)).chunks, chunkSize))) return [];
      const isOlderGeneration = kind === 'dstream' && starts.has(path) && !startFiles[0]?.includes(path);
      return [
        {
          code: 'stale-checksum',
          severity: isOlderGeneration ? 'warning' : 'error',
          path,
          message: `${path} disagrees with ${sidecarOf(path)}, so Hadoop would reject it with a ChecksumException.`,
          hint: 'If the file was edited on purpose, delete its sidecar. Otherwise take the file from a backup.',
        },
      ];
    },
  );
  return checked.flat();
}
