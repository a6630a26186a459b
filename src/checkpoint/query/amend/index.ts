import type { Steps } from '../../kinds/checkpoint.ts';
import { readQuery, type Query } from '../read/query.ts';
import { planReshaping } from '../reshape/plan.ts';
import { moveQueryInKafka } from './offsets.ts';
import { mendQuery } from './repair.ts';
import { lastBatchInStep, replayedFiles } from './replay.ts';
import { queryWaysBack } from './rewind.ts';

export function querySteps(query: Query): Steps {
  return {
    waysBack: () => queryWaysBack(query),
    accepts: ['queryId'],
    mend: ({ queryId }) => mendQuery(query.snapshot, queryId),
    lastBatchInStep: (reach) => lastBatchInStep(query, reach),
    moveInKafka: (move) => moveQueryInKafka(query, move),
    planReshaping: (shape, sparkRelease) => planReshaping(query, shape, sparkRelease),
    async *replayedFiles(earlier) {
      yield* replayedFiles(query, await readQuery(earlier));
    },
  };
}
