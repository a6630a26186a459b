import type { Writes } from '../../kinds/checkpoint.ts';
import { readOutput } from '../../output/output.ts';
import { batchTimesOf } from './batch-times.ts';
import type { Query } from './query.ts';
import { needsOf } from './state-needs.ts';

/** Spark skips a batch that the sink holds, and with it the state that the batch would have written. */
export async function lacksStateAfter({ snapshot, operators }: Query, batch: number): Promise<boolean> {
  for (const operator of operators.filter(({ provider }) => provider !== 'other')) {
    // The ids of an uncommitted batch are recorded nowhere.
    const stores = operator.stores.map((store) => ({ ...store, id: undefined }));
    if ((await needsOf(snapshot, { ...operator, stores }, batch + 1)).some((need) => need.lack)) return true;
  }
  return false;
}

export function writesOf(query: Query): Writes {
  const { next = 0, planned = -1, queryId } = query.progress;
  return {
    next,
    planned,
    lastAllowed: async () => (planned >= next && !(await lacksStateAfter(query, next)) ? next : next - 1),
    times: () => batchTimesOf(query),
    read: async (output) => readOutput(output, queryId, await batchTimesOf(query)),
  };
}
