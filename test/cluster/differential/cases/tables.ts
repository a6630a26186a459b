import { randomUUID } from 'node:crypto';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { rewind } from '../../../../src/index.ts';
import { pathsOf, type Case, type Damage, type Move, type QueryJob } from '../case.ts';
import { QUERY_DAMAGES } from '../damages.ts';
import { query } from '../jobs/index.ts';
import { IN_PLACE, inPlace, MIGRATE, OLDER_BACKUP, PLAIN_COPY } from '../moves.ts';
import type { Operator } from '../operator.ts';
import { filesIn, world, type Paths } from '../world.ts';

const onSpark3 = (name: string, entry: string, sink: QueryJob['sink']) =>
  query(name, entry, { sink, versions: ['3.5.5'] });

const TO_ICEBERG = onSpark3('to Iceberg', 'records', 'iceberg');
const TO_DELTA = onSpark3('to Delta', 'records', 'delta');
const TO_DELTA_BY_NAME = onSpark3('to Delta by foreachBatch', 'records', 'delta by name');
const WITH_SCHEMA_LOG = onSpark3('from Delta, with a schema log', 'delta_records_with_schema_log', 'json');

const DISTINCT_TO_ICEBERG = onSpark3('deduplication, to Iceberg', 'distinct', 'iceberg');
const DISTINCT_TO_DELTA = onSpark3('deduplication, to Delta', 'distinct', 'delta');

/** As a backup of a running query is, a moment before the table takes the batch. */
const STATE_BEHIND: Damage = {
  name: 'the commit and the state of the newest batch deleted',
  apply({ checkpoint }) {
    for (const path of filesIn(checkpoint))
      if (/^commits\/4$|\/5\.(delta|snapshot)$/.test(path)) rmSync(join(checkpoint, path));
  },
};

const KEPT_BATCH = 2;

/** The rewind blocks, the table is taken back as the hint says, and the same command is run again. */
const rewindAfter = (
  name: string,
  follow: (hint: string, operator: Operator, paths: Paths) => Promise<void>,
): Move => ({
  name: `rewind, after ${name}`,
  async carryOut(operator, paths) {
    const options = { location: paths.checkpoint, sink: paths.output, toBatch: KEPT_BATCH };
    const { status, findings } = await rewind(options);
    expect(status).toBe('blocked');
    await follow(findings.find(({ code }) => code === 'sink-ahead')!.hint!, operator, paths);
    await operator.run(rewind, options);
    return pathsOf(operator.job);
  },
});

const ROLLBACK = rewindAfter('the rollback that it prints', async (hint, operator, { output }) => {
  const statement = /CALL .*\)/.exec(hint)![0].replace('<catalog>', 'tables').replace('<table>', 'hadoop.out');
  await operator.askSpark('query.sql', { statement, output });
});

const NEW_ID = rewindAfter('RESTORE and a new query id', async (hint, operator, { checkpoint, output }) => {
  // The query made the table, so each version has the number of its batch.
  const [, version] = /epochId is (\d+)/.exec(hint)!;
  await operator.askSpark('query.sql', { statement: `RESTORE delta.\`${output}\` VERSION AS OF ${version}`, output });
  writeFileSync(join(world.local(checkpoint), 'metadata'), JSON.stringify({ id: randomUUID() }));
});

const FORCED_REWIND = inPlace('rewind', rewind, () => ({ toBatch: KEPT_BATCH }));

export const cases: Case[] = [
  { job: TO_ICEBERG, move: ROLLBACK, mends: true, ci: true },
  { job: TO_ICEBERG, damage: QUERY_DAMAGES.crash, move: IN_PLACE },
  { job: TO_ICEBERG, move: OLDER_BACKUP },
  ...[DISTINCT_TO_ICEBERG, DISTINCT_TO_DELTA].map((job) => ({ job, damage: STATE_BEHIND, move: IN_PLACE })),
  { job: TO_DELTA, move: NEW_ID, mends: true },
  ...[TO_ICEBERG, TO_DELTA, TO_DELTA_BY_NAME].map((job) => ({ job, move: FORCED_REWIND, ci: job === TO_ICEBERG })),
  { job: TO_DELTA_BY_NAME, move: MIGRATE, mends: true },
  { job: TO_DELTA_BY_NAME, move: OLDER_BACKUP, untellable: /does not write as "orders"/ },
  { job: WITH_SCHEMA_LOG, move: MIGRATE, mends: true },
  { job: WITH_SCHEMA_LOG, move: PLAIN_COPY },
];
