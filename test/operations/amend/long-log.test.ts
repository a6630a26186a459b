import { appendFileSync, readFileSync, rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { inspect, repair, rewind, undo } from '../../../src/index.ts';
import { localQuery } from '../../checkpoint/query/folders.ts';
import { skipPauses } from '../../helpers/clock.ts';
import { fingerprint, scratch } from '../../helpers/scratch.ts';
import { setFaults, useFaultyStores } from '../../pipeline/faulty-stores.ts';

useFaultyStores();
skipPauses();

/** White space in one entry makes the log long, and leaves the sink sound. */
async function query(isLong: boolean) {
  const { checkpoint: location, output: sink } = await localQuery(scratch());
  const log = `${sink}/_spark_metadata/9.compact`;
  const lines = readFileSync(log, 'utf8').split('\n');
  if (isLong) appendFileSync(log, `\n${lines.at(-1)!.replace('}', `${' '.repeat(60_000)}}`)}`.repeat(600));
  rmSync(`${sink}/_spark_metadata/.9.compact.crc`, { force: true });
  return { location, sink };
}

test.for([10, 7])('a long log goes back to batch %i as a short one does, and can be put back', async (toBatch) => {
  const [long, short] = [await query(true), await query(false)];
  const before = fingerprint(long.sink);
  const [report, expected] = [await rewind({ ...long, toBatch }), await rewind({ ...short, toBatch })];
  expect([...new Set(report.sink!.unlogged)].sort()).toEqual(expected.sink!.unlogged);
  expect(await inspect(long)).toMatchObject({ resumable: true, nextBatch: toBatch + 1 });
  await undo({ originals: report.sink!.keptAt! });
  expect(fingerprint(long.sink)).toEqual(before);
});

test('a prune of a long log is finished after a kill', async () => {
  const { sink: location } = await query(true);
  const request = { location, pruneBefore: Date.now() };
  setFaults({
    before({ method, path }) {
      if (method === 'write' && path.startsWith(`${location}/_spark_metadata/`)) setFaults({ at: 0, kind: 'crash' });
    },
  });
  await expect(repair(request)).rejects.toMatchObject({ code: 'unreachable' });
  setFaults();
  expect(await repair(request)).toMatchObject({ status: 'done' });
  expect(await inspect({ location })).toMatchObject({ resumable: true, lastBatch: 11, unloggedFiles: 12 });
});

test('a long log with a hole is not pruned', async () => {
  const { sink: location } = await query(true);
  rmSync(`${location}/_spark_metadata/10`);
  expect(await repair({ location, pruneBefore: 1 })).toMatchObject({ status: 'blocked' });
});
