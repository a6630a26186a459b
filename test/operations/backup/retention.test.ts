import { afterEach, expect, test, vi } from 'vitest';
import { backup, listBackups } from '../../../src/index.ts';
import { skipPauses } from '../../helpers/clock.ts';
import { ckptHere } from '../../helpers/in-process.ts';
import { copyOfSample, samplePath } from '../../helpers/samples.ts';
import { fingerprint } from '../../helpers/scratch.ts';
import { fresh } from './repositories.ts';

skipPauses();
afterEach(() => vi.useRealTimers());

const at = (time: string) => vi.useFakeTimers({ toFake: ['Date'], now: Date.parse(`2026-03-${time}Z`) });

/** The 1st is a Sunday. */
async function backedUp() {
  const [source, repository] = [copyOfSample('structured-kafka'), fresh()];
  for (const time of ['01T09:00', '01T23:59', '02T00:00', '02T18:00', '04T10:10', '04T10:50', '04T11:20']) {
    at(time);
    await backup({ source, repository });
  }
  at('04T11:40');
  return { source, repository };
}

test('a dry run says which backup stays and why, and the real one does just that', async () => {
  const place = await backedUp();
  const [rules, before] = [
    { keepHourly: 2, keepDaily: 2, keepWeekly: 2, keepWithin: 1_800_000 },
    fingerprint(place.repository),
  ];
  const { retention } = await backup({ ...place, ...rules, dryRun: true });
  expect(retention.map(({ time, reasons }) => `${time.slice(8, 16)} ${reasons.join()}`)).toEqual([
    '01T09:00 ',
    '01T23:59 weekly',
    '02T00:00 ',
    '02T18:00 daily',
    '04T10:10 ',
    '04T10:50 hourly',
    '04T11:20 within',
    '04T11:40 hourly,daily,weekly,within',
  ]);
  const { stdout } = await ckptHere(['backup', place.source, place.repository, '--keep-daily', '2', '-n']);
  expect(stdout).toMatch(/2026-03-02 18:00:00 UTC +stays: daily\n.* goes\n/);
  expect(fingerprint(place.repository)).toEqual(before);

  await backup({ ...place, ...rules });
  const kept = retention.filter(({ reasons }) => reasons.length > 0).map(({ time }) => time);
  expect((await listBackups(place)).backups.map(({ time }) => time)).toEqual(kept);
});

test("rules by time leave another history's backups alone, and monitoring warns of it", async () => {
  const { repository } = await backedUp();
  const { dropped, startedAfresh } = await backup({ source: copyOfSample('scala-kafka'), repository, keepDaily: 1 });
  expect([dropped, startedAfresh]).toEqual([[], true]);
  expect((await listBackups({ repository, maxAge: 60_000 })).findings).toMatchObject([
    { code: 'new-history', severity: 'warning' },
  ]);
});

test('backups draws what is kept, and names the longest gap', async () => {
  const { stdout } = await ckptHere(['backups', (await backedUp()).repository]);
  expect(stdout).toContain(`\n█${'·'.repeat(11)}█${'·'.repeat(13)}█${'·'.repeat(31)}██\n`);
  expect(stdout.replaceAll('\n', ' ')).toContain('Longest gap: 1d 16h, after 2026-03-02 18:00:00 UTC.');
});

test.for([
  ['6m', 2],
  ['6M', 2],
  ['2m7d', 2],
  ['30min', 0],
  ['1h30m', 0],
  ['7d3h', 0],
])('--keep-within %s exits with %i, since m means months to restic', async ([span, code]) => {
  const args = ['backup', samplePath('structured-kafka'), fresh(), '--keep-within', span, '-n'];
  expect((await ckptHere(args)).code).toBe(code);
});
