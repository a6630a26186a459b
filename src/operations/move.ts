import { move } from '../checkpoint/job/steps/move.ts';
import type { JobChange, Route } from '../pipeline/change.ts';
import type { Session } from '../pipeline/session.ts';
import { kafkaSteps, type MoveOptions } from './amend/kafka.ts';
import { buildOf } from './build.ts';
import { refuseIdleSubmit, reshapeSteps } from './reshape/index.ts';
import { editsOf } from './transfer-options.ts';
import { pathUnder } from '../formats/address.ts';
import { outputAt } from '../checkpoint/job/steps/output.ts';
import { withMirrorsBrokers } from './kafka/steps.ts';

/** The sink's address, if it lies in a folder that this very run is going to write. */
async function amongDestinations(
  session: Session,
  sink: string,
  routes: readonly Route[],
): Promise<string | undefined> {
  const { uri } = (await session.place(sink)).location;
  for (const { to } of routes) {
    if (typeof to === 'string' && pathUnder((await session.place(to)).location.uri, uri) !== undefined) return uri;
  }
  return undefined;
}

/** The change that `migrate`, `rewrite` and `restore` have in common. */
export async function moveOf(
  session: Session,
  checkpoint: Route,
  options: MoveOptions,
  inputs: readonly Route[] = [],
): Promise<JobChange> {
  const { as, sink } = options;
  refuseIdleSubmit([options], options);
  const toCome = sink === undefined ? undefined : await amongDestinations(session, sink, [checkpoint, ...inputs]);
  return {
    purpose: 'move',
    checkpoint: { ...checkpoint, as },
    inputs,
    output: sink === undefined || toCome !== undefined ? undefined : { from: sink },
    build: await buildOf(options),
    steps: [
      ...(toCome === undefined ? [] : [outputAt(toCome)]),
      ...(await kafkaSteps(session, options)),
      async (job) => move(await withMirrorsBrokers(job, editsOf(options), options.mirror))(job),
      ...reshapeSteps(session, options, options),
    ],
  };
}
