import { isStateful, isStreamOfClass, type Stream } from './graph.ts';
import { isKafkaStream } from './kafka.ts';
import type { Loaded } from './metadata.ts';

function inputsOf({ streams }: Loaded, stream: Stream): Stream[] {
  const reached = new Set([stream]);
  for (const { parents } of reached)
    for (const parent of parents.flatMap((id) => streams[id] ?? [])) reached.add(parent);
  return [...reached].filter((each) => isStreamOfClass(each, 'InputDStream'));
}

/** Spark recurses once for each batch, so only a young job can be computed again without a stack overflow. */
const MOST_BATCHES_AGAIN = 100;

const readsFiles = (input: Stream): boolean => isStreamOfClass(input, 'FileInputDStream');

/** Those that no longer know the job's very first batch. `savedAt` is the oldest state that is left. */
function forgetfulInputs(loaded: Loaded, stream: Stream, savedAt: number): Stream[] {
  const { zeroTime, batchInterval } = loaded;
  return inputsOf(loaded, stream).filter((input) =>
    isKafkaStream(input) || readsFiles(input)
      ? (input.saved[0]?.time ?? Infinity) > zeroTime + batchInterval
      : // Spark clears the blocks of a batch no later than its state.
        savedAt - (stream.checkpointInterval ?? batchInterval) > zeroTime,
  );
}

interface StateAhead {
  stream: Stream;
  /** The time of its oldest state. */
  savedAt: number;
  /** A file stream finds the files of a forgotten batch by their times, if they are still there. */
  mayFindInput: boolean;
}

/**
 * SPARK-19280: a job that falls behind can write the checkpoint of an old batch after it has cleared that batch's state.
 * Spark then finds nothing to build on, and computes the state from the job's first batch. These are the streams for
 * which the checkpoint no longer says what that batch read.
 */
export function statesAhead(loaded: Loaded): StateAhead[] {
  return loaded.streams.filter(isStateful).flatMap((stream) => {
    const savedAt = stream.saved[0]?.time;
    const from = loaded.computedFrom.get(stream) ?? Infinity;
    if (savedAt === undefined || savedAt < from) return [];
    const inputs = forgetfulInputs(loaded, stream, savedAt);
    const isYoung = savedAt - loaded.zeroTime <= MOST_BATCHES_AGAIN * loaded.batchInterval;
    return inputs.length > 0 ? { stream, savedAt, mayFindInput: isYoung && inputs.every(readsFiles) } : [];
  });
}
