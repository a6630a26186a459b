// Real Spark in the place of the model, for a sample of the sequences of test/pipeline/sequences.
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { skipPauses } from '../../helpers/clock.ts';
import { useFaultyStores } from '../../pipeline/faulty-stores.ts';
import { play, rewind, sequences } from '../../pipeline/sequences/commands.ts';
import { looksStartable, type Engine, type Query } from '../../pipeline/sequences/world.ts';
import { JOB_CODE, Spark, SparkFailure } from './spark/spark.ts';
import { IS_WIDE } from '../../helpers/breadth.ts';

useFaultyStores();
skipPauses();

const spark = new Spark('3.5.5');
afterAll(() => spark.stop());

const CONF = { 'spark.sql.streaming.fileSink.log.compactInterval': '3' };

async function drained<Result>({ checkpoint, input, sink }: Query, then: () => Promise<Result>): Promise<Result> {
  const paths = { checkpoint: `file://${checkpoint}`, input: `file://${input}`, output: `file://${sink}` };
  try {
    await spark.call('query.start', {
      code: `${JOB_CODE}/query_jobs.py`,
      function: 'lines',
      sink: 'text',
      paths,
      conf: CONF,
      options: {},
    });
    await spark.call('query.drain');
    return await then();
  } finally {
    await spark.call('query.stop');
  }
}

let refusals = 0;
const rows = new Map<string, string[]>();

const engine: Engine = {
  run: (query) => drained(query, async () => rows.set(query.sink, (await spark.call<string[]>('query.rows')).sort())),
  rowsIn: (sink) => rows.get(sink)!,
  async starts(query) {
    if (looksStartable(query)) return true;
    await expect(drained(query, () => Promise.resolve())).rejects.toBeInstanceOf(SparkFailure);
    refusals++;
    return false;
  },
};

test('Spark fails on a job whose rewind was killed, and resumes once that is finished', async () => {
  await play(engine, { layout: 'one folder', commands: [rewind(1, /^remove .*_spark_metadata/)] });
  expect(refusals).toBe(1);
});

const numRuns = IS_WIDE ? 20 : 2;
const sample = fc
  .sample(
    sequences(6).filter(
      ({ commands }) => [...commands].filter(({ cmd }) => /rewind|migrate/.test(String(cmd))).length > 1,
    ),
    { seed: 4, numRuns },
  )
  .map((sequence) => ({ ...sequence, commands: [...sequence.commands] }));

test.for(
  sample.map(
    (sequence) => [`${sequence.layout}: ${sequence.commands.map(({ cmd }) => cmd).join('; ')}`, sequence] as const,
  ),
)('every row is there once after %s', ([, sequence]) => play(engine, sequence));
