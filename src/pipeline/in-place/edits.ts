import { isMarkerFile } from '../../checkpoint/folder/own-files.ts';
import type { Entry } from '../../stores/store.ts';
import { foldersAbove, pathsOf } from '../../stores/tree.ts';
import type { Plan } from '../payload.ts';
import { splitStartFiles } from '../write-files.ts';

/** What a change in place does to a folder. */
export interface Edits {
  isIdle: boolean;
  /** The files that go or change, and the start files. Their originals are kept. */
  touched: Entry[];
  /** The start files among them that stay where they are. */
  spared: string[];
  added: string[];
  folders: Entry[];
  /** The outermost folders that the plan leaves out. Each goes if it holds no file in the end. */
  emptied: Entry[];
  others: Entry[];
  /** The start files, which are away while the others change. */
  stages: Entry[][];
  barriers: string[];
  /** The files by which an undo knows the folder as this change left it. */
  telling: string[];
}

/** `saved` are the originals that an interrupted run has kept. Each of them may have been taken away already. */
export function editsOf(plan: Plan, saved: ReadonlyMap<string, Entry>, isBegun: boolean): Edits {
  const { snapshot, listed, checkpoint, mustPause, barriers = [] } = plan;
  const changes = (path: string): boolean => snapshot.isReplaced(path) || !snapshot.entry(path) || saved.has(path);
  const files = listed.files.filter((entry) => !isMarkerFile(entry));
  const folders = snapshot.entries.filter(({ kind, path }) => kind === 'directory' && !listed.entry(path));
  const isIdle = !isBegun && !mustPause && ![...files, ...snapshot.files].some(({ path }) => changes(path));
  if (isIdle)
    return {
      isIdle,
      folders,
      emptied: [],
      touched: [],
      spared: [],
      added: [],
      others: [],
      stages: [],
      barriers: [],
      telling: [],
    };

  // No more can be taken away than an interrupted run has saved.
  const startFiles = plan.startFiles?.map((stage) => stage.filter((path) => !isBegun || changes(path)));
  const { stages, others } = splitStartFiles({ snapshot, startFiles });
  const starts = new Set(pathsOf(stages.flat()));
  const spares = barriers.flatMap((barrier) => barrier.spares);
  // A file that an interrupted run has saved and never taken away is still there.
  const isSpared = (path: string): boolean =>
    spares.includes(path) && starts.has(path) && !snapshot.isReplaced(path) && !isBegun;
  const isLeftOut = (path: string): boolean => listed.entry(path) !== undefined && !snapshot.entry(path);
  const written = others.filter(({ path }) => changes(path));
  return {
    isIdle,
    touched: files.filter(({ path }) => changes(path) || starts.has(path)),
    spared: spares.filter(isSpared),
    added: pathsOf(snapshot.files).filter((path) => !listed.entry(path)),
    folders,
    emptied: listed.entries.filter(
      ({ kind, path }) => kind === 'directory' && isLeftOut(path) && !foldersAbove(path).some(isLeftOut),
    ),
    others: written,
    stages: stages.map((stage) => stage.filter(({ path }) => !isSpared(path))),
    barriers: barriers.map(({ path }) => path),
    telling: [...new Set([...pathsOf(written), ...starts, ...(checkpoint?.startFiles[0] ?? [])])].filter((path) =>
      snapshot.entry(path),
    ),
  };
}
