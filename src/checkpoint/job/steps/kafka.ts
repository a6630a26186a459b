import { usageError } from '../../../support/errors.ts';
import type { KafkaMove } from '../../amend/kafka-move.ts';
import { amended, checkpointOf, type Step } from '../job.ts';

/** Has the job go on from other Kafka offsets, or in other topics. */
export function moveInKafka(move: KafkaMove): Step {
  return async (job) => {
    const { steps, snapshot } = checkpointOf(job);
    if (!steps.moveInKafka) throw usageError(`${snapshot.uri} is a file sink, and holds no Kafka offsets`);
    return { ...job, checkpoint: await amended(job.checkpoint, await steps.moveInKafka(move)) };
  };
}
