import type { Entry } from '../../../stores/store.ts';
import { Snapshot } from '../../folder/snapshot.ts';
import {
  filesSincePreviousCompaction,
  lastBatch,
  listLog,
  nameOf,
  withoutSidecar,
} from '../../batch-log/log-folder.ts';
import { readQuery, type Query } from './query.ts';
import { filesReadOnRestart, isFileSource } from './sources.ts';
import { needsOf } from './state-needs.ts';

// A running query is pinned at its newest commit, N. The offsets of batch N+1 come along if they are written: the sink
// may already hold that batch, and only with them does Spark run it over the same input again.

function isTemporary(path: string): boolean {
  return /^\..*\.tmp$/.test(nameOf(withoutSidecar(path)));
}

/** The tree as if the query had been killed during the batch after `committed`. */
function cutAt(listed: Snapshot, committed: number): Snapshot {
  // With asynchronous progress tracking, the batch before or after need not have the next number.
  const logged = listLog(listed.entries, 'offsets').files.map(({ batch }) => batch);
  const before = logged.findLast((batch) => batch < committed) ?? committed - 1;
  const after = logged.find((batch) => batch > committed) ?? committed + 1;
  const isKept = (path: string): boolean => {
    const [, log, name] = /^(offsets|commits|state\/\d+\/_metadata\/v2)\/(\d+)$/.exec(withoutSidecar(path)) ?? [];
    const batch = Number(name);
    if (log === undefined) return !isTemporary(path);
    if (log === 'commits') return batch === committed || batch === before;
    return log === 'offsets' ? batch >= before && batch <= after : batch <= committed + 1;
  };
  return listed.edit({ omit: ({ path }) => !isKept(path) });
}

/** Leaves out the state and the source logs that Spark may delete or has yet to finish, and says if the state is whole. */
async function trim(query: Query): Promise<{ snapshot: Snapshot; whole: boolean }> {
  const { snapshot, progress, operators, sources } = query;
  const { next = 0, planned, committed } = progress;
  const needed = new Set<string>();
  const trimmed: string[] = [];
  let whole = true;

  for (const operator of operators.filter(({ provider }) => provider !== 'other')) {
    const needs = await needsOf(snapshot, operator, next);
    whole &&= needs.every((need) => !need.lack);
    // Spark skips a batch that its file sink already holds, and then expects that batch's state to be there.
    const unfinished = planned !== committed && operator.stores.every((store) => store.id === undefined);
    const ahead = unfinished ? await needsOf(snapshot, operator, next + 1) : [];
    for (const need of [...needs, ...ahead.filter(({ lack }) => !lack)]) need.files.forEach((path) => needed.add(path));
    trimmed.push(`state/${operator.id}/`);
  }
  for (const source of sources.filter(isFileSource)) {
    const log = { ...source.log, files: source.log.files.filter((file) => file.batch <= source.to) };
    for (const { path } of [...filesSincePreviousCompaction(log), ...filesReadOnRestart({ ...source, log })])
      needed.add(path);
    // Without readable offsets there is no telling where the log should end.
    if (progress.plan) trimmed.push(`${log.path}/`);
  }

  const omit = ({ path, kind }: Entry): boolean =>
    kind === 'file' &&
    trimmed.some((folder) => path.startsWith(folder)) &&
    !/\/(_metadata|_stateSchema)\//.test(path) &&
    !needed.has(withoutSidecar(path).replace(/\.crc$/, ''));
  return { snapshot: snapshot.edit({ omit }), whole };
}

/** One committed batch of a running query, with nothing that a restart from it does not need. */
export async function pinRunningQuery(
  listed: Snapshot,
  hasWholeLogs: (query: Query) => Promise<boolean>,
): Promise<Snapshot> {
  const pinAt = async (files: Snapshot, commitsOf: Snapshot): Promise<{ snapshot: Snapshot; whole: boolean }> => {
    const query = await readQuery(cutAt(files, lastBatch(listLog(commitsOf.entries, 'commits')) ?? -1));
    const { snapshot, whole } = await trim(query);
    return { snapshot, whole: whole && (await hasWholeLogs(query)) };
  };
  const first = await pinAt(listed, listed);
  if (first.whole) return first.snapshot;
  // A listing is not taken at one instant, so it can show a commit but not its state. The next one shows both, unless
  // Spark has cleaned up meanwhile. What is still missing after that is damage, for `inspect` to report.
  const relisted = new Snapshot(listed.tree, await listed.tree.list());
  const second = await pinAt(relisted, listed);
  return (second.whole ? second : await pinAt(relisted, relisted)).snapshot;
}
