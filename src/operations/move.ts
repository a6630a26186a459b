import { move } from '../checkpoint/job/steps/move.ts';
import type { JobChange, Route } from '../pipeline/change.ts';
import type { Session } from '../pipeline/session.ts';
import { kafkaSteps } from './amend/kafka.ts';
import { buildOf } from './build.ts';
import { editsOf, type MappingOptions } from './transfer-options.ts';

/** The change that `migrate`, `rewrite` and `restore` have in common. */
export async function moveOf(session: Session, checkpoint: Route, options: MappingOptions): Promise<JobChange> {
  const { as, sink } = options;
  return {
    purpose: 'move',
    checkpoint: { ...checkpoint, as },
    output: sink === undefined ? undefined : { from: sink },
    build: await buildOf(options),
    steps: [...(await kafkaSteps(session, options)), move(editsOf(options))],
  };
}
