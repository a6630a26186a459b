import { neededBlocks, type Block } from './block-log.ts';
import { readDataLogs, type DataLog } from './data-logs.ts';
import { countUnreportedBlocks, readLogGaps, type LogGaps } from './log-gaps.ts';
import type { Metadata } from './metadata.ts';
import { hasOwnLogClass } from './settings.ts';
import { strandedBlocks, type Stranded } from './stranded-blocks.ts';

/** What becomes of the receivers' blocks when Spark resumes. */
export interface Received {
  /** They belong to no batch yet, or to one that has not completed. */
  unprocessed: Block[];
  /** Logged blocks of completed batches, which are read again. */
  replayed: Block[];
  /** Their records count, but they were only in an executor's memory. */
  unlogged: Block[];
  unreported: number;
  stranded: Stranded | undefined;
  dataLogs: DataLog[];
  gaps: LogGaps;
}

const blocksOf = (needed: readonly { block: Block }[]): Block[] => needed.map(({ block }) => block);

export async function readReceived(metadata: Metadata, deep: boolean): Promise<Received> {
  const { loaded, log } = metadata;
  const needed = loaded ? neededBlocks(log, loaded.blocksFrom) : [];
  const pending = new Set(loaded?.pendingTimes);
  const isUnprocessed = ({ time }: { time: number }): boolean =>
    pending.has(time) || time > (loaded?.checkpointTime ?? 0);
  // A completed batch is run again as well, but its records are lost only if state or a window has to be rebuilt.
  const matters = (each: { time: number }): boolean => isUnprocessed(each) || (loaded?.rebuilds ?? false);
  const isSparksLog = loaded !== undefined && loaded.blocksFrom.size > 0 && !hasOwnLogClass(loaded);
  const dataLogs = await readDataLogs(metadata, blocksOf(needed), deep);
  const gaps = await readLogGaps(metadata);
  return {
    unprocessed: blocksOf(needed.filter(isUnprocessed)),
    replayed: blocksOf(needed.filter((each) => (each.block.segment ?? each.block.shards) && !isUnprocessed(each))),
    unlogged: isSparksLog
      ? blocksOf(needed.filter((each) => !each.block.segment && !each.block.shards && matters(each)))
      : [],
    unreported: isSparksLog ? await countUnreportedBlocks(metadata) : 0,
    stranded: gaps.loss === undefined ? strandedBlocks(metadata) : undefined,
    dataLogs,
    gaps,
  };
}
