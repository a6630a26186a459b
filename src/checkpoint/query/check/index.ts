import { runChecks, type Check } from '../../findings/check.ts';
import { blocks } from '../../findings/finding.ts';
import type { Query } from '../read/query.ts';
import { inputCluster, inputSpelling, schemaDirectory, schemaLogSpelling } from './addresses.ts';
import { stateContent } from './content.ts';
import { inputTimes, presentInput } from './input.ts';
import { initialOffsets, risingOffsets } from './kafka.ts';
import { folderName, joinFormat } from './older-spark.ts';
import { commitLog, newestBatches, offsetLog, olderBatches, queryId } from './progress.ts';
import { releaseReadsIt } from './release.ts';
import { sinkInStep } from './sink.ts';
import { stateOnHeap, stateSkew } from './size.ts';
import { deltaSources, readableSourceLogs, repeatedSources, sourceLogSize, wholeSourceLogs } from './sources.ts';
import {
  abandonedHistory,
  expectedState,
  operatorMetadata,
  partitionCount,
  strayStateFiles,
  unknownProvider,
  wholeState,
} from './state.ts';
import type { ListedQuery, QuerySubject } from './subject.ts';
import { upstreamSinks } from './upstream.ts';

const LOG_CHECKS: readonly Check<ListedQuery>[] = [
  queryId,
  newestBatches,
  offsetLog,
  commitLog,
  repeatedSources,
  wholeSourceLogs,
  operatorMetadata,
];

export const QUERY_CHECKS: readonly Check<QuerySubject>[] = [
  ...LOG_CHECKS,
  schemaDirectory,
  schemaLogSpelling,
  readableSourceLogs,
  presentInput,
  inputTimes,
  upstreamSinks,
  inputCluster,
  inputSpelling,
  olderBatches,
  sourceLogSize,
  initialOffsets,
  risingOffsets,
  deltaSources,
  partitionCount,
  abandonedHistory,
  joinFormat,
  folderName,
  releaseReadsIt,
  wholeState,
  stateContent,
  strayStateFiles,
  unknownProvider,
  expectedState,
  stateSkew,
  stateOnHeap,
  sinkInStep,
];

export async function hasWholeLogs(query: Query): Promise<boolean> {
  return !blocks(await runChecks(LOG_CHECKS, { query }));
}
