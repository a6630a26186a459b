import { isStateful, isStreamOfClass, type Stream } from './graph.ts';
import { isKafkaStream } from './kafka.ts';
import type { Loaded } from './metadata.ts';

function inputsOf({ streams }: Loaded, stream: Stream): Stream[] {
  const reached = new Set([stream]);
  for (const { parents } of reached)
    for (const parent of parents.flatMap((id) => streams[id] ?? [])) reached.add(parent);
  return [...reached].filter((each) => isStreamOfClass(each, 'InputDStream'));
}

/** Whether the input of the job's very first batch is gone. `savedAt` is the oldest state that is left. */
function hasForgotten(loaded: Loaded, stream: Stream, savedAt: number): boolean {
  const { zeroTime, batchInterval } = loaded;
  return inputsOf(loaded, stream).some((input) =>
    isKafkaStream(input) || isStreamOfClass(input, 'FileInputDStream')
      ? (input.saved[0]?.time ?? Infinity) > zeroTime + batchInterval
      : // Spark clears the blocks of a batch no later than its state.
        savedAt - (stream.checkpointInterval ?? batchInterval) > zeroTime,
  );
}

/**
 * SPARK-19280: a job that falls behind can write the checkpoint of an old batch after it has cleared that batch's state.
 * Spark then finds nothing to build on, and computes the state from the job's first batch. These are the streams for
 * which it cannot, each with the time of its oldest state.
 */
export function statesAhead(loaded: Loaded): { stream: Stream; savedAt: number }[] {
  return loaded.streams.filter(isStateful).flatMap((stream) => {
    const savedAt = stream.saved[0]?.time;
    const from = loaded.computedFrom.get(stream) ?? Infinity;
    return savedAt !== undefined && savedAt >= from && hasForgotten(loaded, stream, savedAt) ? { stream, savedAt } : [];
  });
}
