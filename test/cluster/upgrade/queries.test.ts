// Holds `inspect --spark VERSION` against what one Spark does with another's query.
import { cpSync, rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { inspect } from '../../../src/index.ts';
import { scratch, writeFiles } from '../../helpers/scratch.ts';
import { runOnce } from '../query/run-once.ts';
import type { SparkVersion } from '../rig/spark-install.ts';
import { widened } from '../../helpers/breadth.ts';

const ROCKSDB = {
  'stateStore.providerClass': 'org.apache.spark.sql.execution.streaming.state.RocksDBStateStoreProvider',
};
const CHANGELOG = { ...ROCKSDB, 'stateStore.rocksdb.changelogCheckpointing.enabled': 'true' };

const IDS = { 'stateStore.checkpointFormatVersion': '2' };
const EVERY_SNAPSHOT = { ...ROCKSDB, 'stateStore.rocksdb.changelogCheckpointing.enabled': 'false' };
const joinAs = (format: string) => ({ ...CHANGELOG, 'join.stateFormatVersion': format });

const FROM_4 = {
  plain: {},
  rocksdb: ROCKSDB,
  changelog: CHANGELOG,
  ids: { ...CHANGELOG, ...IDS },
  checksums: { 'stateStore.rowChecksum.enabled': 'true' },
  offsets: { 'offsetLog.formatVersion': '2' },
};
const FROM_3 = { plain: {}, zstd: { 'stateStore.compression.codec': 'zstd' }, rocksdb: ROCKSDB };
// Spark 4.0 settles its snapshots' format at a JVM's first RocksDB query, so the one with ids comes first.
const WITH_IDS = { plain: {}, snapshots: { ...EVERY_SNAPSHOT, ...IDS }, ids: FROM_4.ids };
const JOINS = { join3: joinAs('3'), join4: joinAs('4') };

type Row = [from: SparkVersion, to: SparkVersion[], cases: Record<string, object>];

const ROWS: Row[] = [
  ['4.3.0', ['3.5.5'], FROM_4],
  ['3.5.5', ['2.4.5'], FROM_3],
];
/** Three more Sparks to download, so `npm run test:verdicts` alone runs these. Row checksums would end 4.0's JVM. */
const EACH_SPARK_4: Row[] = [
  ['4.3.0', ['4.2.1', '4.1.2'], { ...WITH_IDS, ...JOINS, checksums: FROM_4.checksums, offsets: FROM_4.offsets }],
  ['4.1.2', ['4.0.1'], { ...WITH_IDS, join3: JOINS.join3 }],
  ['4.0.1', ['4.0.1', '4.1.2'], WITH_IDS],
];

test.for(widened(ROWS, EACH_SPARK_4))('Spark %s to %s', async ([from, readers, cases]) => {
  const [top, names] = [writeFiles(scratch(), { 'in/1': '1\n' }), Object.keys(cases)];
  const steps = names.map((name) => ({
    input: `${top}/in`,
    checkpoint: `${top}/jobs/${name}`,
    ...(name.startsWith('join') ? { join: 'inner' } : { count: true }),
  }));
  const resultAfter = (rows: number) => steps.map((step) => ('join' in step ? 'ran' : `counted ${rows}`));
  const first = steps.map((step, index) => ({ ...step, settings: cases[names[index]] }));
  expect(await runOnce(first, from)).toEqual(resultAfter(1));
  cpSync(`${top}/jobs`, `${top}/written`, { recursive: true });

  // The checkpoint does not record that it uses ids, so the job has to say so each time.
  const next = steps.map((step, index) => {
    const usesIds = Object.keys(IDS).some((key) => key in cases[names[index]]);
    return usesIds ? first[index] : step;
  });
  const byName = (values: boolean[]) => Object.fromEntries(names.map((name, index) => [name, values[index]]));
  writeFiles(top, { 'in/2': '1\n' });
  for (const spark of readers) {
    rmSync(`${top}/jobs`, { recursive: true });
    cpSync(`${top}/written`, `${top}/jobs`, { recursive: true });
    const verdicts = await Promise.all(steps.map(({ checkpoint }) => inspect({ location: checkpoint, spark })));
    const seen = await runOnce(next, spark);
    const log = [spark, ...seen.map((text) => text.slice(0, 400))].join('\n');
    expect(byName(verdicts.map(({ resumable }) => resumable)), log).toEqual(
      byName(seen.map((outcome, index) => outcome === resultAfter(2)[index])),
    );
    expect(seen[0]).toBe('counted 2');
  }
});
