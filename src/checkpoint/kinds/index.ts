import { DESCRIPTOR } from '../../containers/repository/names.ts';
import type { Entry } from '../../stores/store.ts';
import { entriesBelow, foldersAbove, type Tree } from '../../stores/tree.ts';
import { cached } from '../../support/cached.ts';
import type { Checkpoint } from './checkpoint.ts';
import { dstream, type DStreamInspection } from '../dstream/index.ts';
import type { Finding } from '../findings/finding.ts';
import { structured, type StructuredInspection } from '../query/index.ts';
import { fileSink, type FileSinkInspection } from '../sink/index.ts';
import { advise } from '../../support/fix.ts';

export type AnyInspection = DStreamInspection | StructuredInspection | FileSinkInspection;
export type AnyCheckpoint =
  Checkpoint<DStreamInspection> | Checkpoint<StructuredInspection> | Checkpoint<FileSinkInspection>;

const KINDS = [dstream, structured, fileSink] as const;

export function kindOf(entries: readonly Entry[]): (typeof KINDS)[number] | undefined {
  return KINDS.find((kind) => kind.recognizes(entries));
}

const DEEPEST_GUESS = 2;

async function nearbyCheckpoints(tree: Tree, entries: readonly Entry[]): Promise<{ where: string; uris: string[] }> {
  const candidates = new Map<string, Entry[]>();
  for (const entry of entries) {
    for (const folder of foldersAbove(entry.path).slice(0, DEEPEST_GUESS))
      cached(candidates, folder, () => []).push(entry);
  }
  const below = [...candidates].filter(([folder, inside]) => kindOf(entriesBelow(inside, folder)));
  if (below.length > 0) return { where: 'below', uris: below.map(([folder]) => `${tree.uri}/${folder}`) };
  // The folder above is only a guess at what was meant, and may well be closed to this user.
  const parent = await tree.parent?.().catch(() => undefined);
  return { where: 'above', uris: parent && kindOf(parent.children) ? [parent.uri] : [] };
}

export async function notACheckpoint(tree: Tree, entries: readonly Entry[]): Promise<Finding> {
  const found = { code: 'not-a-checkpoint', severity: 'error' } as const;
  if (entries.some(({ path }) => path === DESCRIPTOR)) {
    const next = advise('Use ckpt restore. To see what it holds', 'ckpt', 'backups', tree.uri);
    return { ...found, message: `${tree.uri} is a backup repository, not a checkpoint.`, ...next };
  }
  const { where, uris } = await nearbyCheckpoints(tree, entries);
  const [nearby] = uris;
  const state = entries.some(({ kind }) => kind === 'file') ? 'holds no checkpoint' : 'is empty';
  const message = `${tree.uri} ${state}, so Spark would silently start afresh.`;
  if (nearby === undefined)
    return { ...found, message, hint: 'Check the path. For any other folder, use copy --plain.' };
  return {
    ...found,
    message: `${message} ${uris.length === 1 ? 'One lies' : `${uris.length} lie`} ${where} it: ${uris.slice(0, 5).join(', ')}`,
    ...advise('Name that folder instead', 'ckpt', 'inspect', nearby),
  };
}
