import type { Writes } from '../../kinds/checkpoint.ts';
import { readOutput } from '../../output/output.ts';
import { batchTimesOf } from './batch-times.ts';
import type { Query } from './query.ts';

export function writesOf(query: Query): Writes {
  const { next = 0, planned = -1, queryId } = query.progress;
  return {
    next,
    planned,
    times: () => batchTimesOf(query),
    read: async (output) => readOutput(output, queryId, await batchTimesOf(query)),
  };
}
