import { setCheckpointTime } from '../../../src/checkpoint/dstream/amend/advance.ts';
import type { Generation } from '../../../src/checkpoint/dstream/read/generation.ts';

/** As SPARK-19280 leaves a checkpoint file: with the time of the batch before the oldest state that it names. */
export function setBeforeItsState(generation: Generation): void {
  const saved = generation.streams.filter(({ checkpointInterval }) => checkpointInterval).flatMap((each) => each.saved);
  setCheckpointTime(generation, Math.min(...saved.map(({ time }) => time)) - generation.batchInterval);
}
