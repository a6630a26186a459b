// Finds the sinks and checkpoints that lie inside a folder, since each holds addresses of its own.
import { posix } from 'node:path';
import type { Entry } from '../../stores/store.ts';
import { entriesBelow } from '../../stores/tree.ts';
import { withoutSidecar } from '../batch-log/log-folder.ts';
import { liesIn, outside, type Share } from '../folder/nesting.ts';
import { isSetAside, MARKER } from '../folder/own-files.ts';
import { kindOf } from '../kinds/index.ts';
import { structured } from '../query/index.ts';
import { fileSink } from '../sink/index.ts';
import { SINK_LOG } from '../sink/read/data-files.ts';

/** A sink or a checkpoint, and where it lies in the folder that was listed. */
export interface Room {
  at: string;
  share: Share;
  /** The output of the query that has the same folder for its checkpoint. */
  isOwnOutput?: boolean;
}

const TELLTALE = /^(.+?)\/(?:(?:offsets|commits)\/\d+|checkpoint-\d+|_spark_metadata\/\d[^/]*)$/;

/** What is a query's in a folder that is its output too. */
export const ofTheQuery: Share = (path) =>
  /^(metadata$|(offsets|commits|sources|state)(\/|$))/.test(withoutSidecar(path)) || path.includes(MARKER);

export const ofTheOutput: Share = (path) => !ofTheQuery(path);

function isCheckpointAndOutput(entries: readonly Entry[]): boolean {
  return fileSink.recognizes(entries) && structured.recognizes(entries);
}

function innerFolders(entries: readonly Entry[]): string[] {
  const folders = new Set(entries.flatMap(({ path }) => TELLTALE.exec(path)?.[1] ?? []));
  const isOwn = (folder: string): boolean =>
    isSetAside(folder) || /^(sources|state)(\/|$)/.test(folder) || posix.basename(folder) === SINK_LOG;
  return [...folders].filter((folder) => !isOwn(folder) && kindOf(entriesBelow(entries, folder))).sort();
}

function roomsAt(at: string, entries: readonly Entry[], inner: readonly string[], isBoth: boolean): Room[] {
  const below = inner.filter((folder) => folder !== at && (at === '' || liesIn(at, folder)));
  const isHere = outside(below.map((folder) => posix.relative(`/${at}`, `/${folder}`)));
  if (!isBoth && !isCheckpointAndOutput(at === '' ? entries : entriesBelow(entries, at)))
    return [{ at, share: isHere }];
  return [
    { at, share: (path) => isHere(path) && ofTheQuery(path) },
    { at, share: (path) => isHere(path) && ofTheOutput(path), isOwnOutput: at === '' },
  ];
}

/** The folder's own room comes first. `isBoth`: the user says that it is the output too. */
export function roomsOf(entries: readonly Entry[], { deep, isBoth }: { deep: boolean; isBoth: boolean }): Room[] {
  const inner = deep ? innerFolders(entries) : [];
  return ['', ...inner].flatMap((at) => roomsAt(at, entries, inner, isBoth && at === ''));
}
