import { createRequire } from 'node:module';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { fileFromBytes } from '../../../src/stores/content.ts';
import { MIB } from '../../../src/support/units.ts';
import { conformance, readAll, seededBytes, sha256, streamed } from '../../stores/conformance.ts';
import { storeAt } from '../../stores/helpers.ts';
import { oldCluster } from '../rig/index.ts';
import { useRigEnvironment } from './environment.ts';

const options = { resolve: oldCluster.hosts, hdfsVia: 'webhdfs' } as const;
const base = '/user/hadoop/stores-webhdfs';

useRigEnvironment();
conformance('webhdfs://', () => ({ location: `webhdfs://${oldCluster.ip}:9870${base}` }));

test("the checksum taken while streaming is the server's own", async () => {
  const { store, log } = await storeAt(oldCluster.uri, options);
  for (const size of [0, 1, 511, 512, 513, 3 * MIB])
    await store.write(streamed(`${base}/sum/${size}`, seededBytes(size)));
  expect(log).toEqual([`Reaching ${oldCluster.uri} at http://${oldCluster.host}:9870`]);
});

test.for([undefined, 'webhdfs'] as const)(
  'via %s, a denied write names the user, and a full quota is no-space',
  async (hdfsVia) => {
    const { store } = await storeAt(oldCluster.uri, { ...options, hdfsVia });
    const denied = { code: 'denied', message: expect.stringContaining('user=hadoop') };
    await expect(store.makeDirectories(['/forbidden'])).rejects.toMatchObject(denied);
    await expect(store.write(streamed('/forbidden', seededBytes(20 * MIB)))).rejects.toMatchObject(denied);

    await store.makeDirectories([`${base}/quota`]);
    await oldCluster.superuserFiles.call('PUT', `${base}/quota`, { op: 'SETQUOTA', storagespacequota: '1000' });
    await expect(store.write(streamed(`${base}/quota/${hdfsVia}`, seededBytes(MIB)))).rejects.toMatchObject({
      code: 'no-space',
    });
  },
);

test('the webhdfs package reads what we write, and we read what it writes', async () => {
  const peer = createRequire(import.meta.url)('webhdfs').createClient({
    user: 'hadoop',
    host: oldCluster.ip,
    port: 9870,
  });
  const { store } = await storeAt(oldCluster.uri, options);
  const bytes = seededBytes(100_000);

  await store.write(fileFromBytes(`${base}/peer/ours`, bytes));
  expect(sha256(await promisify(peer.readFile).call(peer, `${base}/peer/ours`))).toBe(sha256(bytes));
  await promisify(peer.writeFile).call(peer, `${base}/peer/theirs`, bytes);
  expect(sha256(await readAll(store, `${base}/peer/theirs`))).toBe(sha256(bytes));

  const theirs = await promisify(peer.readdir).call(peer, `${base}/peer`);
  expect(await store.list(`${base}/peer`)).toMatchObject(
    theirs.map((status: Record<string, unknown>) => ({
      path: status.pathSuffix,
      size: status.length,
      modified: status.modificationTime,
    })),
  );
});
