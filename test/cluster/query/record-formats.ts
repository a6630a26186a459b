// Records the tables' logs and the SST files that the unit tests read: npx tsx test/cluster/query/record-formats.ts
import { cpSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { submit, type SparkOptions } from '../rig/spark.ts';
import { DELTA, TABLE_JARS } from '../rig/tables.ts';
import { workDirectory } from '../rig/workspace.ts';

const TESTS = join(import.meta.dirname, '../..');
const JOBS = join(TESTS, 'cluster/jobs/structured');

/** Gives the folder that the job saw as /home/hadoop. */
async function run(options: SparkOptions): Promise<string> {
  const before = new Set(readdirSync(join(workDirectory('scratch'), '..')));
  const job = await submit({ master: 'local[2]', anonymous: true, ...options });
  if ((await job.exited) !== 0) throw new Error(job.log());
  const workspace = join(workDirectory('scratch'), '..');
  const scratch = readdirSync(workspace).find((name) => name.startsWith('spark-') && !before.has(name))!;
  return join(workspace, scratch, 'home/hadoop');
}

async function recordTables(): Promise<void> {
  const home = await run({
    job: join(JOBS, 'write_tables.py'),
    jars: (await Promise.all(Object.values(TABLE_JARS).map((jars) => jars()))).flat(),
    conf: {
      ...DELTA,
      'spark.serializer': 'org.apache.spark.serializer.KryoSerializer',
      'spark.sql.catalog.here': 'org.apache.iceberg.spark.SparkCatalog',
      'spark.sql.catalog.here.type': 'hadoop',
      'spark.sql.catalog.here.warehouse': 'file:/home/hadoop',
    },
  });
  const target = join(TESTS, 'fixtures/tables');
  rmSync(target, { recursive: true, force: true });
  const kept =
    /^[\w-]+\/(_delta_log\/\d[^/]*\.(json|crc)|metadata\/v\d[^/]*|\.hoodie\/(timeline\/)?(\w+\.commit|hoodie\.properties))$|-checkpoint\/metadata$/;
  for (const path of readdirSync(home, { recursive: true, encoding: 'utf8' })) {
    if (kept.test(path)) cpSync(join(home, path), join(target, path));
  }
}

async function recordSstFiles(version: '3.5.5' | '4.3.0', variants: Record<string, object>): Promise<void> {
  const input = workDirectory('input');
  writeFileSync(join(input, 'rows'), Array.from({ length: 900 }, (_, number) => `row ${number}\n`).join(''));
  const rocksdb = {
    'stateStore.providerClass': 'org.apache.spark.sql.execution.streaming.state.RocksDBStateStoreProvider',
    'stateStore.rocksdb.changelogCheckpointing.enabled': 'false',
    'stateStore.rocksdb.blockSizeKB': '1',
  };
  const steps = Object.entries(variants).map(([name, settings]) => {
    return { input, checkpoint: `/home/hadoop/${name}`, count: true, settings: { ...rocksdb, ...settings } };
  });
  const home = await run({ job: join(JOBS, 'run_once.py'), args: [JSON.stringify(steps)], version });
  for (const name of Object.keys(variants)) {
    const folder = join(home, name, 'state/0/0/SSTs');
    const table = readdirSync(folder).find((file) => file.endsWith('.sst'))!;
    cpSync(join(folder, table), join(TESTS, 'fixtures/sst', `${name}.sst`));
  }
}

await recordTables();
await recordSstFiles('3.5.5', { 'snappy-crc32c': {} });
await recordSstFiles('4.3.0', {
  'lz4-xxh3': {},
  'zstd-format-6': { 'stateStore.rocksdb.formatVersion': '6', 'stateStore.rocksdb.compression': 'zstd' },
  'zlib-format-3': { 'stateStore.rocksdb.formatVersion': '3', 'stateStore.rocksdb.compression': 'z' },
});
