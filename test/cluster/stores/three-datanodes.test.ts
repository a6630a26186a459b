import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { MIB } from '../../../src/support/units.ts';
import { readAll, seededBytes, sha256, streamed } from '../../stores/conformance.ts';
import { storeAt } from '../../stores/helpers.ts';
import { hdfsDaemons } from '../rig/hdfs.ts';
import { HdfsCluster, workDirectory } from '../rig/index.ts';
import { runJava } from '../rig/java.ts';
import { useRigEnvironment } from './environment.ts';

// All that differs from the shared clusters' defaults, at once.
const cluster = new HdfsCluster({
  host: 'ip-10-0-3-3.ec2.internal',
  ip: '127.0.16.1',
  dataNodes: 3,
  coreSite: { 'hadoop.security.key.provider.path': `jceks://file${workDirectory('keys')}/keys.jceks` },
  hdfsSite: {
    'dfs.replication': 3,
    'dfs.blocksize': MIB,
    'dfs.checksum.type': 'CRC32',
    'dfs.bytes-per-checksum': 1024,
    'dfs.block.access.token.enable': true,
    'dfs.namenode.ec.system.default.policy': 'XOR-2-1-1024k',
  },
});
const { files, superuserFiles } = cluster;
const home = '/user/hadoop';
const open = () => storeAt(cluster.uri, { resolve: cluster.hosts });
let servers: Awaited<ReturnType<typeof cluster.start>>;

useRigEnvironment();
beforeAll(async () => {
  // The NameNode reads the key store once, as it starts.
  await runJava((await hdfsDaemons(cluster.sites, cluster.hosts))('key', 'create', 'checkpoints'));
  servers = await cluster.start();
});
afterAll(() => servers?.stop());

/** The files on the DataNodes' disks that hold exactly these bytes. */
const replicasOf = (block: Buffer) =>
  servers.datanodes.flatMap(({ directory }) =>
    readdirSync(directory, { recursive: true, encoding: 'utf8' })
      .filter((path) => /finalized.*blk_\d+$/.test(path))
      .map((path) => join(directory, path))
      .filter((path) => readFileSync(path).equals(block)),
  );

test('each block is on three disks when a write ends, and a read passes rotten replicas by', async () => {
  const { store, log } = await open();
  const bytes = seededBytes(2.5 * MIB);
  await store.write(streamed(`${home}/spread`, bytes));
  const replicas = [0, 1, 2].map((block) => replicasOf(bytes.subarray(block * MIB, (block + 1) * MIB)));
  expect(replicas.map(({ length }) => length)).toEqual([3, 3, 3]);

  // No replica is whole, so the read has to change DataNodes wherever it begins.
  for (const paths of replicas) {
    paths.forEach((path, index) =>
      writeFileSync(path, readFileSync(path).fill(0, 150_000 * (index + 1), 150_000 * (index + 1) + 9)),
    );
  }
  expect(sha256(await readAll(store, `${home}/spread`))).toBe(sha256(bytes));
  expect(log).toContainEqual(expect.stringContaining('fail their checksum'));
  expect(log).not.toContainEqual(expect.stringContaining('Going on without'));
});

test.for([
  {
    folder: 'encrypted',
    prepare: (path: string) => servers.admin('crypto', '-createZone', '-keyName', 'checkpoints', '-path', path),
  },
  {
    folder: 'erasure-coded',
    prepare: (path: string) => superuserFiles.call('PUT', path, { op: 'SETECPOLICY', ecpolicy: 'XOR-2-1-1024k' }),
  },
])('an $folder folder is left to WebHDFS, and gives back what was written', async ({ folder, prepare }) => {
  const [path, bytes] = [`${home}/${folder}/file`, seededBytes(1.5 * MIB, folder)];
  await files.mkdir(`${home}/${folder}`);
  await prepare(`${home}/${folder}`);
  const [writer, reader] = [await open(), await open()];
  await writer.store.write(streamed(path, bytes));
  expect(sha256(await files.read(path))).toBe(sha256(bytes));
  expect(sha256(await readAll(reader.store, path))).toBe(sha256(bytes));
  expect(writer.log).toContainEqual(expect.stringContaining('Going on without'));
  expect(reader.log).toContainEqual(expect.stringContaining('are encrypted or erasure-coded'));
});

test('a DataNode that dies in the middle of a block loses nothing', async () => {
  const { store, log } = await open();
  const bytes = seededBytes(3 * MIB, 'dying');
  async function* chunks() {
    yield bytes.subarray(0, 1.75 * MIB);
    await servers.datanodes[0].process.kill();
    yield bytes.subarray(1.75 * MIB);
  }
  await store.write({ ...streamed(`${home}/dying`, bytes), open: async () => ({ chunks: chunks() }) });
  expect(log.slice(1)).toEqual([expect.stringContaining('Trying other DataNodes')]);
  expect(sha256(await readAll((await open()).store, `${home}/dying`))).toBe(sha256(bytes));
});
