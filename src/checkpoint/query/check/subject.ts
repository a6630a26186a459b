import type { InspectRequest } from '../../kinds/checkpoint.ts';
import { readInput, type Input } from '../read/input.ts';
import { readKafkaBatches, type KafkaBatch } from '../read/kafka.ts';
import type { Query } from '../read/query.ts';
import type { SeenFiles } from '../read/seen-files.ts';
import type { OperatorState } from '../read/state.ts';
import { type Output } from '../../output/output.ts';
import { writesOf } from '../read/writes.ts';

/** Enough for a check that goes by the listing and the small files. */
export interface ListedQuery {
  query: Query;
}

/** What each check of a query is given. */
export interface QuerySubject extends ListedQuery {
  request: InspectRequest;
  seen: SeenFiles[];
  inputs: Input[];
  /** What the next batch loads. */
  state: OperatorState[];
  kafka: KafkaBatch[];
  /** What `--sink` names. */
  output?: Output;
}

export async function readSubject(query: Query, request: InspectRequest): Promise<QuerySubject> {
  const { snapshot, progress } = query;
  const { planned, committed } = progress;
  const seen = await query.seenFiles(request.leave);
  const inputs: Input[] = [];
  for (const files of seen) inputs.push(await readInput(snapshot, files, request.reach, planned !== committed));
  return {
    query,
    request,
    seen,
    inputs,
    state: await query.state(),
    kafka: await readKafkaBatches(query),
    output: request.sink && (await writesOf(query).read(request.sink)),
  };
}
