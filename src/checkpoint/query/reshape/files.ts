// The files that go to Spark, and the checkpoint that is made of those which come back.
import { withSettings } from '../../../formats/query/batch-logs.ts';
import { asString, parseJson } from '../../../formats/query/log-text.ts';
import type { Entry } from '../../../stores/store.ts';
import { narrowestMode, pathsOf } from '../../../stores/tree.ts';
import { edited } from '../../amend/amendment.ts';
import type { Content, Snapshot } from '../../folder/snapshot.ts';
import { LARGEST_METADATA } from '../read/progress.ts';
import { splitSchemaPath } from '../read/state-layout.ts';
import type { Reshaping, RowMove } from './plan.ts';
import { PARTITIONS_SETTING, STORE_SETTINGS } from './shape.ts';

/** What describes an operator and its rows, as opposed to holding them. */
const DESCRIPTION = /^state\/\d+\/(?:_stateSchema|(?:0\/(?:[^/]+\/)?)?_metadata)(?:\/|$)/;
const OPERATOR_METADATA = /^state\/\d+\/_metadata\/(?:metadata|v2\/\d+)$/;
const isHidden = (path: string): boolean => /(?:^|\/)\.[^/]*$/.test(path);

/** Its stores, and the commit, which may hold their ids. */
export function isMadeBySpark(path: string): boolean {
  return /^(state|commits)\//.test(path);
}

/** A setting that older offsets lack has the value that it had then, whatever the default is now. */
const UNLESS_RECORDED = {
  [`${STORE_SETTINGS}compression.codec`]: 'lz4',
  [`${STORE_SETTINGS}encodingFormat`]: 'unsaferow',
  [`${STORE_SETTINGS}rowChecksum.enabled`]: 'false',
};

async function editTexts(
  snapshot: Snapshot,
  paths: readonly string[],
  edit: (bytes: Buffer) => Buffer | string,
): Promise<Snapshot> {
  const files = await snapshot.readAll(paths, LARGEST_METADATA);
  return edited(snapshot, { replace: new Map([...files].map(([path, bytes]) => [path, Buffer.from(edit(bytes))])) });
}

/** The checkpoint with its new settings, and still its old rows. */
async function withNewSettings({ query: { snapshot, progress }, settings }: Reshaping): Promise<Snapshot> {
  // Spark 4.2 takes an uncommitted batch for a failed repartitioning if the one before it has another number.
  const offsets = pathsOf(progress.offsets.files.filter(({ batch }) => batch >= (progress.committed ?? 0)));
  const planned = await editTexts(snapshot, offsets, (bytes) => withSettings(bytes, settings));
  const partitions = settings[PARTITIONS_SETTING];
  const described =
    partitions === undefined ? [] : pathsOf(snapshot.files).filter((path) => OPERATOR_METADATA.test(path));
  return editTexts(planned, described, (bytes) =>
    bytes.toString().replace(/(?<="numPartitions":)\d+/g, partitions ?? ''),
  );
}

/** As much of a checkpoint as Spark needs to open its stores at `address`. */
function excerpt(
  { query: { progress, operators } }: Reshaping,
  snapshot: Snapshot,
  files: readonly string[],
  address: string,
): Promise<Snapshot> {
  const batch = progress.committed ?? 0;
  const needed = new Set([...files, 'metadata', `offsets/${batch}`, `commits/${batch}`]);
  const isNeeded = ({ path, kind }: Entry): boolean =>
    kind === 'file' && (needed.has(path) || (DESCRIPTION.test(path) && !isHidden(path)));
  const naming = operators.flatMap(({ metadata }) => (metadata?.schemaPaths.length ? metadata.path : []));
  return editTexts(snapshot.edit({ omit: (entry) => !isNeeded(entry) }), naming, (bytes) =>
    bytes.toString().replace(/"(?:[^"\\]|\\.)*"/g, (text) => {
      const schema = splitSchemaPath(asString(parseJson(text)) ?? '');
      return schema ? JSON.stringify(`${address}/${schema.path}`) : text;
    }),
  );
}

export interface SparkInput {
  /** What each of the two folders has to hold when the program starts. */
  from: Snapshot;
  to: Snapshot;
  /** As spark/Plan.scala reads it. */
  plan: object;
}

/** `from` and `to` are the addresses under which Spark sees two empty folders. */
export async function inputForSpark(
  reshaping: Reshaping,
  rows: RowMove,
  { from, to }: { from: string; to: string },
): Promise<SparkInput> {
  const { snapshot, progress } = reshaping.query;
  const { mover, stores, versions } = rows;
  const operators = new Set(stores.map(({ operator }) => String(operator)));
  const files = rows.files.filter((path) => operators.has(path.split('/')[1] ?? ''));
  const side = (checkpoint: string, changes: Record<string, string>): object => {
    const all = Object.entries({ ...UNLESS_RECORDED, ...progress.plan?.settings, ...changes });
    const ids = [`${STORE_SETTINGS}checkpointFormatVersion`, String(progress.commit?.version ?? 1)];
    return {
      checkpoint,
      settings: Object.fromEntries([...all.filter(([name]) => name.startsWith(STORE_SETTINGS)), ids]) as object,
    };
  };
  const changelog = files.some((path) => path.endsWith('.changelog'));
  return {
    from: await excerpt(reshaping, snapshot, files, from),
    to: await excerpt(reshaping, await withNewSettings(reshaping), [], to),
    plan: {
      mover: `ckpt.${mover}`,
      from: side(from, {}),
      to: side(to, reshaping.settings),
      versions,
      changelog,
      stores,
    },
  };
}

/**
 * No file of the old layout stays, so nothing can later load one. `written` is the folder `to` as Spark has left it,
 * where rows had to move.
 */
export async function reshaped(reshaping: Reshaping, written?: Snapshot): Promise<Snapshot> {
  const snapshot = await withNewSettings(reshaping);
  if (!written) return snapshot;
  const { progress } = reshaping.query;
  const folders = (reshaping.rows?.stores ?? []).map(({ operator }) => `state/${operator}/`);
  const holdsRows = (path: string): boolean =>
    folders.some((folder) => path.startsWith(folder)) && !DESCRIPTION.test(path);
  const old = snapshot.files.filter(({ path, mode }) => holdsRows(path) && mode !== undefined);
  const mode = old.length > 0 ? narrowestMode(old) : undefined;
  const replace = new Map<string, Content>();
  for (const { path, size } of written.files) {
    if (holdsRows(path) && !isHidden(path)) replace.set(path, { size, mode, open: () => written.open(path) });
  }
  const commit = `commits/${progress.committed ?? 0}`;
  if (progress.commit?.stateIds.size) replace.set(commit, await written.read(commit, LARGEST_METADATA));
  const directories = pathsOf(written.entries.filter(({ path, kind }) => kind === 'directory' && holdsRows(path)));
  return edited(snapshot.edit({ omit: ({ path }) => holdsRows(path) }), { replace }).edit({ directories });
}
