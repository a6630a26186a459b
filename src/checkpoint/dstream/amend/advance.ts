import { compress } from '../../../formats/compression/index.ts';
import { asObject, field, setField, writeJava } from '../../../formats/java/index.ts';
import { withFields } from '../../../formats/java/with-fields.ts';
import { LIMITS } from '../../../formats/limits.ts';
import { formatTime } from '../../../support/units.ts';
import { edited, untouched, type Amendment } from '../../amend/amendment.ts';
import { readGeneration, type Generation } from '../read/generation.ts';
import type { Metadata } from '../read/metadata.ts';
import { statesAhead } from '../read/states-ahead.ts';

export function setCheckpointTime({ root }: Generation, time: number): void {
  const old = asObject(field(root, 'checkpointTime'));
  if (old) setField(root, 'checkpointTime', withFields(old, { millis: BigInt(time) }));
}

/** Gives a checkpoint file that is older than its state the time of that state. No batch before it is pending, so all have ended. */
export async function advanceToState({ snapshot, loaded }: Metadata): Promise<Amendment> {
  const time = Math.max(...(loaded ? statesAhead(loaded) : []).map(({ savedAt }) => savedAt));
  if (!loaded || time === -Infinity || loaded.pendingTimes.some((pending) => pending < time))
    return untouched(snapshot);
  const { file } = loaded;
  // Read anew, since its objects are edited in place.
  const generation = await readGeneration(snapshot.uri, file, await snapshot.read(file, LIMITS.generationBytes));
  if ('problem' in generation) return untouched(snapshot);
  setCheckpointTime(generation, time);
  const replace = new Map([[file, await compress(generation.codec, writeJava(generation.java))]]);
  const steps = [
    `Have ${file} go on at ${formatTime(time)}, where its state begins. The batches before that had ended.`,
  ];
  return { snapshot: edited(snapshot, { replace }), steps, findings: [] };
}
