import { withSession, type OperationOptions } from '../pipeline/session.ts';
import { InPlaceDestination } from '../pipeline/destinations/in-place.ts';
import { type TransferReport } from '../pipeline/pipeline.ts';
import { addressFor, rewritePlanner } from '../pipeline/plan.ts';
import { whyUnusable } from '../pipeline/destinations/target.ts';
import { withKafkaMove } from './amend/kafka.ts';
import { buildOf } from './build.ts';
import { changeInPlace, folderToChange } from './change-in-place.ts';
import { editsOf, runModeOf, type MappingOptions, type RunOptions } from './transfer-options.ts';

export interface RewriteOptions extends OperationOptions, RunOptions, MappingOptions {
  location: string;
}

/** Rewrites in place a checkpoint that another tool copied. The originals are kept beside it. */
export function rewrite(options: RewriteOptions): Promise<TransferReport> {
  return withSession(options, async (session) => {
    const place = await folderToChange(session, options.location);
    const address = await addressFor(place.location.uri, whyUnusable(place.location), options.as);
    const destination = new InPlaceDestination(session, place, options.force);
    const route = { address, sink: options.sink, build: await buildOf(options) };
    const planner = await withKafkaMove(session, options, rewritePlanner(session, route, editsOf(options)));
    return changeInPlace(session, destination, planner, { address, ...runModeOf(options) });
  });
}
