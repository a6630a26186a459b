import { pathUnder } from '../../../formats/address.ts';
import type { Reach, ReplayedFile } from '../../amend/requests.ts';
import { loggedInput } from '../read/logged-input.ts';
import type { Query } from '../read/query.ts';
import { describeOffset } from '../../../formats/query/batch-logs.ts';
import { Fault } from '../../../formats/query/log-text.ts';
import { readPlans } from '../read/progress.ts';
import { readInput } from '../read/input.ts';

/** The input files of the batches that `earlier` no longer has. */
export async function* replayedFiles(query: Query, earlier: Query): AsyncGenerator<ReplayedFile[]> {
  for (const { source, folders, faults } of await query.seenFiles()) {
    const kept = earlier.sources.find(({ id }) => id === source.id)?.to ?? -1;
    const isFaulty = (path: string): boolean => faults.some((fault) => fault.path === path);
    const readable = {
      ...source,
      log: { ...source.log, files: source.log.files.filter(({ path }) => !isFaulty(path)) },
    };
    const folderOf = (uri: string): string => folders.find((folder) => pathUnder(folder.uri, uri))?.uri ?? '';
    for await (const files of loggedInput(query.snapshot, readable, kept)) {
      const taken = files.filter(({ logOffset }) => logOffset <= source.to || !query.progress.plan);
      yield taken.map(({ uri, time }) => ({ uri, time, folder: folderOf(uri) }));
    }
  }
}

/** The newest batch at which a source had not yet come to this offset of its log. */
export async function lastBatchBefore(
  { snapshot, progress, sources }: Query,
  path: string,
  logOffset: number,
): Promise<number | undefined> {
  const line = sources.findIndex(({ log }) => log?.path === path);
  const isBefore = (offset = ''): boolean => {
    const described = describeOffset(offset);
    return described.type !== 'files' || described.logOffset < logOffset;
  };
  const plans = [...(await readPlans(snapshot, progress))];
  return plans.findLast(([, plan]) => !(plan instanceof Fault) && isBefore(plan.sources[line]?.offset))?.[0];
}

export async function lastBatchInStep(query: Query, reach: Reach): Promise<number | undefined> {
  const batches: number[] = [];
  for (const seen of await query.seenFiles()) {
    const { path, sinks } = await readInput(query.snapshot, seen, reach, false);
    for (const { first } of sinks.map(({ takenBack }) => takenBack)) {
      if (first) batches.push((await lastBatchBefore(query, path, first.logOffset)) ?? -1);
    }
  }
  return batches.length === 0 || batches.includes(-1) ? undefined : Math.min(...batches);
}
