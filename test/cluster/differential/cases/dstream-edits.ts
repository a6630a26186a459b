import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readGeneration, type Generation } from '../../../../src/checkpoint/dstream/read/generation.ts';
import { compress } from '../../../../src/formats/compression/index.ts';
import { writeJava } from '../../../../src/formats/java/index.ts';
import { repair } from '../../../../src/index.ts';
import { setBeforeItsState } from '../../../checkpoint/dstream/older-than-state.ts';
import { newestGeneration } from '../../dstream/drill.ts';
import type { Case, Damage, Move } from '../case.ts';
import { LOG_DAMAGES } from '../damages.ts';
import { dstream, RECEIVER, STATEFUL } from '../jobs/index.ts';
import { IN_PLACE, inPlace, moveBy, REPAIR } from '../moves.ts';
import { inputLine } from '../spark/run.ts';
import { world } from '../world.ts';

/** SPARK-19280, and then a move. */
const olderThanItsState = (move: Move): Move => ({
  name: `the newest checkpoint file older than its state | ${move.name}`,
  async carryOut(operator, from) {
    const folder = world.local(from.checkpoint);
    const file = join(folder, newestGeneration(readdirSync(folder)));
    const generation = (await readGeneration(folder, file, readFileSync(file))) as Generation;
    setBeforeItsState(generation);
    writeFileSync(file, await compress(generation.codec, writeJava(generation.java)));
    return move.carryOut(operator, from);
  },
});

const DATA_GONE: Damage = {
  name: 'the data logs deleted',
  apply: ({ checkpoint }) => rmSync(join(checkpoint, 'receivedData'), { recursive: true }),
};

const BACKPRESSURE = 'spark.streaming.backpressure.enabled';
const RECEIVED = dstream('receiver, every record', 'records', RECEIVER);
const HELD_BACK = dstream('receiver, backpressure', 'totals', {
  ...STATEFUL,
  ...RECEIVER,
  conf: { ...RECEIVER.conf, [BACKPRESSURE]: true },
});
const EVERY_TALLY = dstream('files, the state of every batch', 'tallies');
const FORGETFUL = dstream('files, short memory, the state of every batch', 'tallies', {
  conf: { 'spark.streaming.fileStream.minRememberDuration': '1s' },
});
const RECEIVED_TALLIES = dstream('receiver, the state of every batch', 'tallies', RECEIVER);

const DROP_MISSING = inPlace('repair --drop-missing', repair, () => ({ dropMissing: true }));
const wordsOf = (...inputs: number[]) => inputs.flatMap((number) => inputLine(number).split(' '));

export const cases: Case[] = [
  ...[EVERY_TALLY, FORGETFUL, RECEIVED_TALLIES].flatMap((job): Case[] => [
    { job, move: olderThanItsState(IN_PLACE), ci: job === RECEIVED_TALLIES && ['3.5.5'] },
    { job, move: olderThanItsState(REPAIR), mends: true, ci: job === RECEIVED_TALLIES && ['3.5.5'] },
  ]),
  { job: RECEIVED, damage: DATA_GONE, move: IN_PLACE },
  { job: RECEIVED, damage: LOG_DAMAGES.dataCut, move: DROP_MISSING, mends: true, givesUp: wordsOf(6) },
  // Spark runs the last batch that had ended again, and writes its output anew.
  { job: RECEIVED, damage: DATA_GONE, move: DROP_MISSING, mends: true, givesUp: wordsOf(5, 6), ci: true },
  ...[{ [BACKPRESSURE]: 'false' }, { 'spark.streaming.backpressure.pid.minRate': '500' }].map((set) => ({
    job: HELD_BACK,
    move: moveBy(`migrate --set ${Object.entries(set)[0].join('=')}`, { set }),
    mends: true,
  })),
];
