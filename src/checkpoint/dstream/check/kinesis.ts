import { asString, field } from '../../../formats/java/index.ts';
import { formatTime } from '../../../support/units.ts';
import { defineCheck, type FindingOf } from '../../findings/check.ts';
import { neededBlocks } from '../read/block-log.ts';
import { streamIdOf } from '../read/graph.ts';
import { isKinesisStream } from '../read/kinesis.ts';
import type { Subject } from '../read/subject.ts';

/** The checkpoint holds neither the records nor the receiver's position. */
export const kinesisHoldsTheRest = defineCheck({
  codes: ['not-checked'],
  run: ({ loaded, log }: Subject) => {
    if (!loaded) return [];
    const needed = neededBlocks(log, loaded.blocksFrom);
    return loaded.streams.filter(isKinesisStream).map((stream): FindingOf<'not-checked'> => {
      const [name = '', table = ''] = ['streamName', 'checkpointAppName'].map((key) =>
        asString(field(stream.object, key)),
      );
      const own = needed.filter(({ block }) => block.streamId === streamIdOf(stream));
      const firstBatch = own.reduce((first, { time }) => Math.min(first, time), loaded.firstBatch);
      const since = formatTime(firstBatch - loaded.batchInterval);
      const dynamoDb = `the DynamoDB table ${table}`.trim();
      return {
        code: 'not-checked',
        severity: 'info',
        message: `Spark reads the records from about ${since} on from the Kinesis stream ${name} again, which keeps them for 24 hours by default. New records start at a second position, in ${dynamoDb}, which no copy, backup or rewind changes.`,
        hint: 'Resume before the stream drops those records, and keep that table. An older checkpoint skips all that the receiver has read since.',
        assumes: `Kinesis still has the records of ${name} since ${since}, and ${dynamoDb} is as this checkpoint left it`,
      };
    });
  },
});
