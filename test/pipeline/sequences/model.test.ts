import fc from 'fast-check';
import { test } from 'vitest';
import { skipPauses } from '../../helpers/clock.ts';
import { rowsIn, runBatch } from '../../operations/jobs/model-query.js';
import { useFaultyStores } from '../faulty-stores.ts';
import { play, sequences } from './commands.ts';
import { looksStartable, type Engine } from './world.ts';

useFaultyStores();
skipPauses();

const model: Engine = {
  /** The planned batch, then a new one. The pause lets the times of files tell one run from the next. */
  run(query) {
    for (let pass = 0; pass < 2; pass++) runBatch(query);
    for (const until = Date.now() + 12; Date.now() < until;);
  },
  rowsIn,
  starts: looksStartable,
};

const SEED = Number(process.env.CKPT_TEST_SEED ?? 23);
const SEQUENCES = Number(process.env.CKPT_TEST_SEQUENCES ?? 30);

test(
  'no sequence of commands, batches, damage and kills loses a row or doubles one',
  { timeout: SEQUENCES * 10_000 },
  async () => {
    await fc.assert(
      fc.asyncProperty(sequences(10), (sequence) => play(model, sequence)),
      { seed: SEED, numRuns: SEQUENCES, endOnFailure: true },
    );
  },
);
