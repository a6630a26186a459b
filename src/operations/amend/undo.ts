import { edited } from '../../checkpoint/amend/amendment.ts';
import type { Finding } from '../../checkpoint/findings/finding.ts';
import { Snapshot, type Content } from '../../checkpoint/folder/snapshot.ts';
import { holding, mapFolders, noting, type Folder, type Step } from '../../checkpoint/job/job.ts';
import { identify } from '../../checkpoint/kinds/identity.ts';
import { isOfTheLog } from '../../checkpoint/sink/read/data-files.ts';
import { sameAddress } from '../../formats/address.ts';
import { apply } from '../../pipeline/apply.ts';
import { IN_PLACE, type JobChange, type Route } from '../../pipeline/change.ts';
import { batchFiles, fingerprintOf, readFirstRecord, readRecord, RECORD } from '../../pipeline/in-place/record.ts';
import type { ChangeRecord, FolderRecord } from '../../pipeline/in-place/record.ts';
import type { TransferReport } from '../../pipeline/report.ts';
import { withSession, type OperationOptions, type Session } from '../../pipeline/session.ts';
import { foldersAbove, folderTree, pathsOf } from '../../stores/tree.ts';
import { CkptError } from '../../support/errors.ts';
import { inParallel } from '../../support/parallel.ts';
import { count } from '../../support/units.ts';
import { runModeOf, type RunOptions } from '../transfer-options.ts';

export interface UndoOptions extends OperationOptions, Pick<RunOptions, 'dryRun' | 'force'> {
  /** Any one of the folders of originals that a change in place has kept. */
  originals: string;
}

interface Kept extends FolderRecord {
  files: Snapshot;
}

async function listOriginals(session: Session, text: string): Promise<Snapshot> {
  const { store, location } = await session.place(text);
  return Snapshot.of(folderTree(store, location.path));
}

async function recordIn(session: Session, text: string): Promise<ChangeRecord> {
  const place = await session.place(text);
  const { files } = await listOriginals(session, text);
  const record = (await readRecord(place)) ?? (await readFirstRecord(place, files));
  if (record) return record;
  throw new CkptError('not-found', `${place.location.uri} holds no originals that ckpt can put back`, {
    hint: 'Name the folder that the rewrite, rewind or repair printed. Its name has .ckpt-originals- in it.',
  });
}

async function firstThatDiffers(
  session: Session,
  snapshot: Snapshot,
  paths: string[],
  expected: (path: string) => Promise<string | undefined> | string | undefined,
): Promise<string | undefined> {
  snapshot.expectReads(paths.filter((path) => snapshot.entry(path)));
  const same = await inParallel(
    paths,
    session.concurrency,
    async (path) => (await fingerprintOf(snapshot, path)) === (await expected(path)),
  );
  return paths[same.indexOf(false)];
}

async function isAsItWas(session: Session, snapshot: Snapshot, { files, added }: Kept): Promise<boolean> {
  if (
    added.some((path) => snapshot.entry(path)) ||
    files.files.some(({ path, size }) => snapshot.entry(path)?.size !== size)
  )
    return false;
  return (
    (await firstThatDiffers(session, snapshot, pathsOf(files.files), (path) => fingerprintOf(files, path))) ===
    undefined
  );
}

/** Why the folder is not as the change left it, if it is not. */
async function changeSince(
  session: Session,
  { snapshot, checkpoint }: Folder,
  { batches, left, files }: Kept,
): Promise<string | undefined> {
  const known = new Set(batches);
  const newer = batchFiles(snapshot.files).find((path) => !known.has(path));
  if (newer !== undefined) return `has ${newer}, so the job has run since`;
  const gone = batches.find((path) => !snapshot.entry(path));
  if (gone !== undefined) return `lacks ${gone}, so it has been changed again since`;
  const other = await firstThatDiffers(session, snapshot, Object.keys(left), (path) => left[path]);
  if (other !== undefined) return `has another ${other} than that change left`;
  const [now, then] = checkpoint
    ? [await identify(checkpoint.kind, snapshot), await identify(checkpoint.kind, files)]
    : [];
  return now && then && now.job !== then.job ? 'holds another job' : undefined;
}

async function putBack(session: Session, folder: Folder, kept: Kept, force?: boolean): Promise<Folder> {
  const { snapshot } = folder;
  const { files, added } = kept;
  if (await isAsItWas(session, snapshot, kept)) return folder;
  const problem = force ? undefined : await changeSince(session, folder, kept);
  if (problem !== undefined) {
    throw new CkptError('refused', `${folder.placement.uri} ${problem}, and the originals no longer fit`, {
      hint: 'Undo any later change first. Or go back with ckpt rewind, or restore a backup.',
    });
  }
  const replace = new Map<string, Content>(
    files.files.map(({ path, size, modified, mode }) => [path, { size, open: () => files.open(path), modified, mode }]),
  );
  const steps = [
    `Put back ${count(replace.size, 'file')} from ${files.uri}, and take away ${count(added.length, 'added file')}.`,
  ];
  const restored = edited(snapshot, { remove: added, replace });
  const inUse = new Set(pathsOf(restored.files).flatMap(foldersAbove));
  // Those at the top, such as commits, Spark makes before it has a file for them.
  const emptied = new Set(added.flatMap((path) => foldersAbove(path).slice(1)).filter((path) => !inUse.has(path)));
  return noting(await holding(folder, restored.edit({ omit: ({ path }) => emptied.has(path) })), { steps });
}

const SINK_UNKNOWN: Finding = {
  code: 'not-checked',
  severity: 'warning',
  message: 'These originals are from an earlier release, which kept those of a checkpoint and of its sink apart.',
  hint: 'If that change had --sink, undo the other folder of originals too before you start the job.',
};

async function changesFor(
  session: Session,
  { jobs }: ChangeRecord,
  kept: readonly Kept[],
  force?: boolean,
): Promise<JobChange[]> {
  const keptOf = (uri: string): Kept | undefined => kept.find((each) => sameAddress(each.uri, uri));
  const routeTo = (uri: string): Route => ({ from: uri, to: keptOf(uri) && IN_PLACE });
  const step: Step = (job) =>
    mapFolders(job, (folder) => {
      const own = keptOf(folder.placement.uri);
      return own ? putBack(session, folder, own, force) : folder;
    });
  const changes: JobChange[] = [];
  for (const { checkpoint, output, errors } of jobs) {
    const { store, location } = await session.place(checkpoint);
    // A restore has changed the sink alone, and its checkpoint may be gone again.
    const isThere = keptOf(checkpoint) !== undefined || (await store.stat(location.path)) !== undefined;
    const [main, sink] = isThere ? [checkpoint, output] : [output ?? checkpoint];
    const own = [keptOf(main), keptOf(sink ?? '')].flatMap((each) => each ?? []);
    if (own.length === 0) continue;
    const touchesData = (each: Kept): boolean =>
      each.added.some((path) => !isOfTheLog(path)) && each.batches.some(isOfTheLog);
    const isApart =
      errors === undefined && batchFiles(own[0]?.files.files ?? []).length > (own[0]?.batches.length ?? 0);
    const caution: Step = (job) =>
      Promise.resolve({ ...job, checkpoint: noting(job.checkpoint, { findings: isApart ? [SINK_UNKNOWN] : [] }) });
    changes.push({
      purpose: 'amend',
      checkpoint: routeTo(main),
      output: sink === undefined || sameAddress(sink, main) ? undefined : routeTo(sink),
      takes: own.some(touchesData) || sink === undefined || sameAddress(sink, main) ? 'whole' : undefined,
      steps: [step, caution],
      tolerates: ({ code }) => errors?.includes(code) ?? true,
    });
  }
  return changes;
}

/** Takes back a whole change in place, in every folder that it wrote. What was damaged before is damaged again. */
export function undo(options: UndoOptions): Promise<TransferReport> {
  return withSession(options, async (session) => {
    const record = await recordIn(session, options.originals);
    const kept = await inParallel(record.folders, session.concurrency, async (folder): Promise<Kept> => {
      const listed = await listOriginals(session, folder.originals);
      return { ...folder, files: listed.edit({ omit: ({ path }) => path === RECORD }) };
    });
    const run = { command: ['ckpt', 'undo', options.originals], ...runModeOf(options), shallow: true };
    const outcomes = await apply(session, await changesFor(session, record, kept, options.force), run);
    const reports = outcomes.map(({ checkpoint }) => checkpoint);
    const [first] = reports as [TransferReport];
    const steps = reports.flatMap((report) => report.steps);
    return {
      ...first,
      keptAt:
        first.keptAt ?? outcomes.flatMap(({ checkpoint, sink }) => checkpoint.keptAt ?? sink?.keptAt ?? [])[0] ?? null,
      steps: steps.length > 0 || first.status === 'blocked' ? steps : ['Nothing is left to put back.'],
      findings: reports.flatMap(({ findings }) => findings),
    };
  });
}
