import { existsSync, readdirSync } from 'node:fs';
import fc from 'fast-check';
import { test } from 'vitest';
import { skipPauses } from '../../helpers/clock.ts';
import { rowsIn, runBatch } from '../../operations/jobs/model-query.js';
import { useFaultyStores } from '../faulty-stores.ts';
import { play, sequences } from './commands.ts';
import type { Engine } from './world.ts';

useFaultyStores();
skipPauses();

const model: Engine = {
  /** A batch takes some time, so the times of its files tell it from the next. */
  run(query) {
    for (const step of [() => runBatch(query), () => runBatch(query)]) {
      step();
      for (const until = Date.now() + 12; Date.now() < until;);
    }
  },
  rowsIn,
  /** Spark starts afresh without offsets, and fails if the newest lack the ones before them. */
  starts({ checkpoint }) {
    const batches = existsSync(`${checkpoint}/offsets`)
      ? readdirSync(`${checkpoint}/offsets`)
          .map(Number)
          .filter((batch) => batch >= 0)
      : [];
    return batches.length === 0 || batches.includes(Math.max(0, Math.max(...batches) - 1));
  },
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
