import { count } from '../../../support/units.ts';
import { RESTORE_HINT, unreadable } from '../../batch-log/findings.ts';
import { defineCheck, type FindingOf } from '../../findings/check.ts';
import type { QuerySubject } from './subject.ts';

export const initialOffsets = defineCheck({
  codes: ['unreadable-log'],
  run: ({ kafka }: QuerySubject) => kafka.flatMap(({ initial }) => (initial ? unreadable(initial) : [])),
});

/** Spark logs such offsets itself only when a topic has been made anew under `failOnDataLoss=false`. */
export const risingOffsets = defineCheck({
  codes: ['kafka-offsets'],
  run({ kafka, query: { progress } }: QuerySubject) {
    const fallen = kafka
      .flatMap(({ partitions }) => partitions)
      .filter(({ start, offset }) => start !== undefined && BigInt(offset) < BigInt(start));
    const path = `offsets/${progress.planned ?? 0}`;
    const effect =
      progress.next === progress.planned
        ? 'Spark fails on that batch, unless failOnDataLoss is false; then it'
        : 'Spark';
    return fallen.slice(0, 1).map(({ topic, partition, start = '', offset }): FindingOf<'kafka-offsets'> => ({
      code: 'kafka-offsets',
      severity: 'warning',
      path,
      message:
        `In ${path}, partition ${partition} of ${topic} goes back from offset ${start} to ${offset}` +
        `${fallen.length > 1 ? `, as ${count(fallen.length - 1, 'other does', 'others do')}` : ''}. ${effect} reads the records from ${offset} on again.`,
      hint: `That is right if the topic was made anew. If the file was edited by mistake: ${RESTORE_HINT}`,
      assumes: `the offsets of ${topic} were meant to go back`,
    }));
  },
});
