import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { inspect, repair, rewind } from '../../../src/index.ts';
import { scratch, writeFiles } from '../../helpers/scratch.ts';
import { copyOfTable, queryIdOf } from './recorded.ts';

const NEW_ID = 'aaaaaaaa-0000-0000-0000-000000000000';
const NAMED = [
  ['delta-by-name', 'orders'],
  ['hudi', 'default_single_writer'],
];

const plan = (batch: number, partitions = 2) =>
  [
    'v1',
    JSON.stringify({ batchTimestampMs: 1e12 + batch, conf: { 'spark.sql.shuffle.partitions': `${partitions}` } }),
    JSON.stringify({ rows: { 0: 10 * batch } }),
  ].join('\n');

/** A query over Kafka that has committed the batches up to `last`. Each table holds those up to 2. */
function jobOn(table: string, last: number, id = queryIdOf(table)) {
  const location = writeFiles(scratch(), { metadata: JSON.stringify({ id }) });
  for (let batch = 0; batch <= last; batch++)
    writeFiles(location, { [`offsets/${batch}`]: plan(batch), [`commits/${batch}`]: 'v1\n{}' });
  return { location, sink: copyOfTable(table) };
}

const objections = ({ findings }) => findings.filter(({ severity }) => severity !== 'info');

describe.each(['delta', 'iceberg'])('a query on %s', (table) => {
  test('is in step with its table, or loses rows when it is behind or ahead', async () => {
    expect(objections(await inspect(jobOn(table, 2)))).toEqual([]);
    expect(objections(await inspect(jobOn(table, 0)))).toMatchObject([
      { code: 'sink-ahead', severity: 'error', outcome: 'wrong-result' },
    ]);
    expect(objections(await inspect(jobOn(table, 4)))).toMatchObject([
      { code: 'log-gap', severity: 'error', outcome: 'wrong-result' },
    ]);
  });

  test('is not taken back under it, and is not sent to a repair that cannot help', async () => {
    const report = await rewind({ ...jobOn(table, 2), toBatch: 0 });
    expect(report.status).toBe('blocked');
    const [{ hint }] = objections(report);
    expect(hint).toMatch(/rollback_to_snapshot\('<table>', \d+\)|RESTORE the table to the version whose epochId is 0/);
    expect(hint + objections(await inspect(jobOn(table, 0)))[0].hint).not.toContain('ckpt repair');
  });

  test('passes with a new id, on a condition', async () => {
    const report = await inspect(jobOn(table, 1, NEW_ID));
    expect(objections(report)).toEqual([]);
    expect(report.assumptions).toContain('its table holds the batches up to 1, and none after 1');
  });

  test('does not miss the batch in which Spark repartitioned its state', async () => {
    const job = jobOn(table, 3);
    writeFileSync(join(job.location, 'offsets/3'), plan(2, 5));
    expect(objections(await inspect(job))).toEqual([]);
    writeFileSync(join(job.location, 'offsets/4'), plan(4, 5));
    expect(objections(await inspect(job))).toEqual([]);
  });
});

describe.each(NAMED)('%s, which knows its writer as %s,', (table, name) => {
  test('makes that name a condition of the verdict', async () => {
    const inStep = await inspect(jobOn(table, 2));
    expect([objections(inStep), inStep.assumptions]).toEqual([
      [],
      expect.arrayContaining([`the job writes as "${name}"`]),
    ]);
    const behind = await inspect(jobOn(table, 0));
    expect(objections(behind)).toMatchObject([{ code: 'sink-ahead', severity: 'warning' }]);
    expect(behind.assumptions).toContain(`the job does not write as "${name}"`);
  });

  test('blocks a rewind of the query that it is in step with', async () => {
    const report = await rewind({ ...jobOn(table, 2), toBatch: 0 });
    expect(report.status).toBe('blocked');
    expect(report.findings[0]).toMatchObject({ code: 'sink-ahead', hint: expect.stringContaining('without --sink') });
  });
});

test.for(['delta', 'delta-by-name', 'iceberg', 'hudi'])('repair leaves %s as it is', async (table) => {
  for (const last of [0, 2, 4]) {
    const job = jobOn(table, last);
    const before = readdirSync(job.sink, { recursive: true });
    await repair({ ...job, trustFiles: true, force: true });
    expect(readdirSync(job.sink, { recursive: true })).toEqual(before);
  }
});
