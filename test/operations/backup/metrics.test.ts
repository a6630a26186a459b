import { existsSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import { expect, test } from 'vitest';
import { backup, listBackups, restore } from '../../../src/index.ts';
import { skipPauses } from '../../helpers/clock.ts';
import { ckptHere } from '../../helpers/in-process.ts';
import { copyOfSample, samplePath } from '../../helpers/samples.ts';
import { assertMatchesSchema } from '../../helpers/schemas.ts';
import { setFaults, useFaultyStores } from '../../pipeline/faulty-stores.ts';
import { fresh, keyFileOf, metricsIn } from './repositories.ts';

useFaultyStores();
skipPauses();

test('the metrics follow good, failed and forced rounds of separate runs', async () => {
  const options = { source: copyOfSample('structured-kafka'), repository: fresh(), metricsFile: fresh() };
  const figures = () => metricsIn(options.metricsFile)[options.source];
  const { time, safeUpTo, bytes, storedBytes } = await backup(options);
  const good = {
    last_success_timestamp_seconds: Date.parse(time!) / 1000,
    safe_up_to_timestamp_seconds: Date.parse(safeUpTo!) / 1000,
    size_bytes: bytes,
    started_afresh: 0,
  };
  expect(figures()).toEqual({
    ...good,
    stored_bytes: storedBytes,
    failures_total: 0,
    duration_seconds: expect.any(Number),
  });

  renameSync(`${options.source}/state`, fresh());
  await backup({ ...options, force: true });
  rmSync(options.source, { recursive: true });
  await expect(backup(options)).rejects.toMatchObject({ code: 'not-found' });
  expect(figures()).toMatchObject({ ...good, failures_total: 2 });

  renameSync(copyOfSample('scala-kafka'), options.source);
  await backup(options);
  expect(figures()).toMatchObject({ failures_total: 2, started_afresh: 1 });
  expect(readdirSync(dirname(options.metricsFile))).toEqual(['new']);
});

test('a metrics file that is something else, or cannot be written, is refused before the backup', async () => {
  const [source, repository, precious] = [samplePath('structured-kafka'), fresh(), keyFileOf('a key')];
  for (const [metricsFile, code] of [
    [precious, 'occupied'],
    [dirname(precious), 'occupied'],
    [`${fresh()}/ckpt.prom`, 'usage'],
  ])
    await expect(backup({ source, repository, metricsFile })).rejects.toMatchObject({ code });
  expect([readFileSync(precious, 'utf8'), existsSync(repository)]).toEqual(['a key', false]);
});

test('--json-lines prints a report or an error for each round, and nothing else', async () => {
  const [source, repository] = [samplePath('structured-kafka'), fresh()];
  let rounds = 0;
  const before = ({ method, path }) => {
    if (method !== 'list' || path !== `${repository}/backups`) return;
    if (++rounds === 2) throw new Error('An outage');
    if (rounds === 3) process.emit('SIGTERM');
  };
  setFaults({ before });
  const { code, stdout } = await ckptHere(['backup', source, repository, '--every', '1ms', '--json-lines']);
  const lines = stdout
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));
  for (const line of lines) assertMatchesSchema(['backup'], line);
  expect([code, lines.map((line) => line.status ?? line.error.message)]).toEqual([0, ['done', 'done', 'An outage']]);
});

test.for([
  // The start of the last committed batch, as offsets/5 has it.
  ['structured-kafka', new Date(1797864558510).toISOString(), null],
  ['scala-kafka', '2026-12-21T14:43:00.000Z', null],
  // It was killed with a line in its log that had no batch yet.
  ['pyspark-stateful', '2026-12-21T14:41:42.100Z', '2026-12-21T14:41:42.100Z'],
])('backups and restore say how far %s reaches', async ([sample, safeUpTo, resendFrom]) => {
  const repository = fresh();
  await backup({ source: samplePath(sample!), repository });
  expect((await listBackups({ repository })).backups).toMatchObject([{ safeUpTo, resendFrom }]);
  expect(await restore({ repository, destination: fresh(), exact: true })).toMatchObject({ safeUpTo, resendFrom });
});
