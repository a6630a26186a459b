// One file, since its five JVMs are dear to start.
import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, afterEach, beforeAll, describe, expect, onTestFailed, onTestFinished, test, vi } from 'vitest';
import { ADD_BLOCK, CREATE } from '../../../../src/formats/hdfs/rpc-messages.ts';
import { loadHadoopConfig } from '../../../../src/stores/hdfs/hadoop-config.ts';
import { findRoute } from '../../../../src/stores/hdfs/rpc/connect.ts';
import type { Caveat, FileToWrite, StoreOptions } from '../../../../src/stores/store.ts';
import { MIB } from '../../../../src/support/units.ts';
import { ckpt } from '../../../helpers/cli.ts';
import { scratch, writeFiles } from '../../../helpers/scratch.ts';
import { readAll, seededBytes, sha256, streamed } from '../../../stores/conformance.ts';
import { storeAt } from '../../../stores/helpers.ts';
import { SUPERUSER } from '../../rig/hadoop.ts';
import { ckptEnv, resolveFlags, waitFor } from '../../rig/index.ts';
import { workspace } from '../../rig/workspace.ts';
import { useRigEnvironment } from '../environment.ts';
import { DATANODE_TIMEOUT, FragileCluster } from './cluster.ts';
import { Drill } from './drill.ts';
import { scenarioOf } from './scenario.ts';

const cluster = new FragileCluster();
const env = { ...ckptEnv, HADOOP_CONF_DIR: cluster.configDirectory() };
const home = '/user/hadoop';
const bytes = seededBytes(1.5 * MIB);
const WAYS = ['rpc', 'webhdfs'] as const;

useRigEnvironment();
beforeAll(async () => {
  vi.stubEnv('HADOOP_CONF_DIR', env.HADOOP_CONF_DIR);
  await cluster.start();
});
afterEach(() => cluster.heal());
afterAll(() => cluster.stop());

async function open(options: StoreOptions = {}) {
  const warnings: string[] = [];
  const onWarning = (text: string) => warnings.push(text);
  const onCaveat = ({ message }: Caveat) => warnings.push(message);
  return { warnings, ...(await storeAt(cluster.uri, { resolve: cluster.hosts, onWarning, onCaveat, ...options })) };
}

const copy = (from: string, to: string, hdfsVia: string) =>
  ckpt(['copy', '--plain', from, cluster.uri + to, '--hdfs-via', hdfsVia, ...resolveFlags(cluster.hosts)], { env });

const ask = async (path: string, op: string) => JSON.parse(String(await cluster.files().call('GET', path, { op })));

/** `bytes`, from a source that waits for something when two packets have gone out. */
function pausing(path: string, meanwhile: () => Promise<unknown>): FileToWrite {
  async function* chunks() {
    yield bytes.subarray(0, MIB);
    await meanwhile();
    yield bytes.subarray(MIB);
  }
  return { ...streamed(path, bytes), open: async () => ({ chunks: chunks() }) };
}

describe.for(WAYS)('via %s', (way) => {
  test.for([
    { quota: 1024 * MIB, count: way === 'rpc' ? 300 : 40, fits: true },
    { quota: 7 * MIB, count: 12, fits: true },
    { quota: 2 * MIB, count: 3, fits: false },
  ])('$count tiny files under a space quota of $quota bytes', async ({ quota, count, fits }) => {
    const folder = `${home}/quota-${way}-${quota}`;
    await cluster.files().mkdir(folder);
    await cluster.files(SUPERUSER).call('PUT', folder, { op: 'SETQUOTA', storagespacequota: String(quota) });
    const files = Object.fromEntries(Array.from({ length: count }, (_, index) => [`part-${index}`, 'tiny']));
    const { code, text } = await copy(writeFiles(scratch(), files), `${folder}/job`, way);
    if (!fits) return expect([code, text]).toEqual([1, expect.stringMatching(/No room for.*quota/s)]);
    expect(code, text).toBe(0);
    expect((await cluster.files().list(`${folder}/job`)).map(({ length }) => length)).toEqual(Array(count).fill(4));
  });

  test("a default ACL lets its user write to the copy, and opens none of the source's private files", async () => {
    const folder = `${home}/acl-${way}`;
    await cluster.files().mkdir(folder);
    await cluster.files().call('PUT', folder, { op: 'MODIFYACLENTRIES', aclspec: 'default:user:etl:rwx' });
    const { code, text } = await copy(
      writeFiles(join(scratch(), 'job'), { 'state/0/1.delta': 'x' }),
      `${folder}/job`,
      way,
    );
    expect(code, text).toBe(0);
    const etl = cluster.files('etl');
    for (const path of ['job', 'job/state', 'job/state/0']) await etl.write(`${folder}/${path}/next`, 'y');
    await etl.call('GET', `${folder}/job/state/0/1.delta`, { op: 'CHECKACCESS', fsaction: 'rw-' });

    const { store } = await open({ hdfsVia: way });
    await store.write(streamed(`${folder}/private`, seededBytes(9), { mode: 0o600 }));
    await expect(etl.read(`${folder}/private`)).rejects.toThrow('Permission denied');
    await store.write(streamed(`${home}/no-acl-${way}`, seededBytes(9), { mode: 0o644 }));
    expect((await ask(`${home}/no-acl-${way}`, 'GETFILESTATUS')).FileStatus.permission).toBe('644');
  });
});

test('a source that stalls for longer than the DataNodes wait does not break the pipeline', async () => {
  const { store, log, warnings } = await open();
  await store.write(pausing(`${home}/slow`, () => sleep(1.5 * DATANODE_TIMEOUT)));
  expect([log.slice(1), warnings]).toEqual([[], []]);
  expect(sha256(await cluster.files().read(`${home}/slow`))).toBe(sha256(bytes));
});

test.for(['pause', 'kill'] as const)('after the %s of one DataNode, it alone is left out', async (fault) => {
  const [, faulty] = cluster.dataNodes;
  const folder = `${home}/faulty-${fault}`;
  const struck = Promise.resolve().then(async () => {
    await waitFor(() => waiting === 8);
    await faulty[fault]();
  });
  let waiting = 0;
  // Each store finds out for itself: eight in mid-block, and eight as they set their pipelines up.
  const written = await Promise.all(
    Array.from({ length: 16 }, async (_, index) => {
      const opened = await open({ hdfsVia: 'rpc' });
      if (index >= 8) await struck;
      await opened.store.write(pausing(`${folder}/${index}`, () => (waiting++, struck)));
      // A file is closed once one DataNode has reported its block.
      const holders = await waitFor(async () => {
        const { names } = (await ask(`${folder}/${index}`, 'GETFILEBLOCKLOCATIONS')).BlockLocations.BlockLocation[0];
        return names.length > 1 && names.toSorted();
      });
      return { holders, warnings: opened.warnings };
    }),
  );
  const holders = cluster.dataNodes.filter((each) => each !== faulty).map(({ name }) => name);
  expect(written).toEqual(Array(16).fill({ holders, warnings: [expect.stringContaining('2 of 3 replicas')] }));
});

test('the length of an open file is asked of each replica', async () => {
  const path = `${home}/open-log`;
  const writer = await open();
  const abandoned = writer.store.write(pausing(path, () => readInFull)).catch(() => undefined);
  const readInFull = waitFor(async () => (await cluster.files().read(path)).length === MIB).then(() =>
    writer.store.close(),
  );
  await abandoned;
  for (const each of cluster.dataNodes.slice(1)) each.pause();
  // The NameNode shuffles the replicas for each reader.
  const readers = await Promise.all(Array.from({ length: 6 }, () => open({ hdfsVia: 'rpc', requestTimeout: 3000 })));
  for (const read of await Promise.all(readers.map(({ store }) => readAll(store, path)))) {
    expect(sha256(read)).toBe(sha256(bytes.subarray(0, MIB)));
  }
  expect(readers.flatMap(({ log }) => log.filter((line) => line.startsWith('Trying again')))).toEqual([]);
});

test('a block that its writer was given and never began is empty, as it is to Hadoop', async () => {
  const path = `${home}/never-begun`;
  const { nameNode, network } = await findRoute('ha-nn-uri', await loadHadoopConfig(), { resolve: cluster.hosts });
  onTestFinished(() => network.close());
  const lease = { path, holder: nameNode.holder };
  const settings = { permission: { bits: 0o644 }, flags: 1, withParents: true, replication: 3, blockSize: MIB };
  const { status } = await nameNode.call(CREATE, { ...lease, ...settings, unmasked: settings.permission });
  await nameNode.call(ADD_BLOCK, { ...lease, fileId: status.fileId, previous: undefined, excluded: [] });
  const { store, warnings } = await open({ hdfsVia: 'rpc', requestTimeout: 5000 });
  expect([await readAll(store, path), warnings]).toEqual([await cluster.files().read(path), []]);
});

test('a failover that outlasts the time-out is ridden out, by stores that are open and by those that open in it', async () => {
  const requestTimeout = 5000;
  const write = async (hdfsVia: StoreOptions['hdfsVia'], name: string, before?: () => Promise<unknown>) => {
    const { store, warnings } = await open({ hdfsVia, requestTimeout });
    await before?.();
    await store.write(streamed(`${home}/failover/${name}`, bytes));
    return warnings;
  };
  let opened = 0;
  const deposed = waitFor(() => opened === WAYS.length).then(() => cluster.depose('standby'));
  const writes = Promise.all([
    ...WAYS.map((way) => write(way, `open-${way}`, () => (opened++, deposed))),
    ...[...WAYS, undefined].map((way) => deposed.then(() => write(way, `late-${way}`))),
  ]);
  const activated = deposed.then(() => sleep(1.6 * requestTimeout)).then(() => cluster.activate());
  for (const warnings of await writes.finally(() => activated)) {
    expect(warnings).toEqual([
      expect.stringMatching(/^Waiting up to 30 ?s for an active NameNode of hdfs:..ha-nn-uri/),
    ]);
  }
  expect(Object.values(await cluster.files().hashes(`${home}/failover`))).toEqual(Array(5).fill(sha256(bytes)));
});

test('safe mode at start-up is waited for', async () => {
  await cluster.files().write(`${home}/unreported`, 'x');
  const { store, warnings } = await open();
  for (const each of cluster.dataNodes) each.pause();
  await cluster.active.kill();
  await cluster.active.revive();
  await cluster.activate();
  const writing = store.write(streamed(`${home}/after-safe-mode`, bytes));
  await Promise.race([writing, waitFor(() => warnings.some((text) => text.includes('to leave safe mode')))]);
  await Promise.all([writing, cluster.heal()]);
  expect(sha256(await cluster.files().read(`${home}/after-safe-mode`))).toBe(sha256(bytes));
});

describe('the fault drill', () => {
  const [first, last = first] = (process.env.CKPT_TEST_SEEDS ?? '1-3').split('-').map(Number);
  const drill = new Drill(cluster);
  beforeAll(() => drill.prepare());
  afterAll(() => drill.close());

  test.for(Array.from({ length: last - first + 1 }, (_, index) => first + index))('seed %i', async (seed) => {
    const scenario = scenarioOf(seed);
    onTestFailed(() => console.error(scenario));
    const outcomes = await drill.run(`seed-${seed}`, scenario);
    appendFileSync(join(workspace(), 'fault-drill.jsonl'), `${JSON.stringify({ seed, scenario, outcomes })}\n`);
  });
});
