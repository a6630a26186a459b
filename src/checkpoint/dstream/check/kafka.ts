import { keyOf } from '../../../formats/kafka-offsets.ts';
import { advise } from '../../../support/fix.ts';
import { defineCheck, type FindingOf } from '../../findings/check.ts';
import type { Stream } from '../read/graph.ts';
import { connectorOf, kafkaStreams, offsetsIn, offsetsOfBatch } from '../read/kafka.ts';
import type { Subject } from '../read/subject.ts';

/** Spark sets these fields together, so they differ only after an edit that missed one. */
function contradiction(stream: Stream): Pick<FindingOf<'kafka-offsets'>, 'message' | 'outcome'> | undefined {
  const ends = stream.saved.map(({ value }) => offsetsOfBatch(value, 'end'));
  const listed = new Set(offsetsIn(stream, 'fromOffsets').map(keyOf));
  const unlisted = connectorOf(stream) === '0.8' ? ends.flat().find((each) => !listed.has(keyOf(each))) : undefined;
  if (unlisted) {
    const message = `The saved batches read ${unlisted.topic}, but the stream looks up the leaders of ${[...listed].slice(0, 3).join(', ')}. Spark would fail on them.`;
    return { message, outcome: 'fails' };
  }
  const next = new Map(offsetsIn(stream, 'currentOffsets').map((each) => [keyOf(each), each.offset]));
  const misfits = ends.map((batch) => batch.find((each) => (next.get(keyOf(each)) ?? each.offset) !== each.offset));
  const misfit = misfits.at(-1);
  if (!misfit || misfits.includes(undefined)) return undefined;
  const message = `The last batch of ${keyOf(misfit)} ends at offset ${misfit.offset}, but Spark would go on at ${next.get(keyOf(misfit)) ?? ''}, and so skip records or read them twice.`;
  return { message, outcome: 'wrong-result' };
}

export const kafkaFieldsAgree = defineCheck({
  codes: ['kafka-offsets'],
  run: ({ loaded }: Subject) =>
    (loaded ? kafkaStreams(loaded).filter(connectorOf) : []).flatMap((stream): FindingOf<'kafka-offsets'>[] => {
      const found = contradiction(stream);
      const next = advise('Say where the job goes on. With ckpt migrate or ckpt rewrite, add', '--offsets', 'FILE');
      return found ? [{ code: 'kafka-offsets', severity: 'error', path: loaded?.file, ...found, ...next }] : [];
    }),
});
