// What the one-node YARN of the drills cannot show: a second node, a standby, and wrong replies.
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { stop } from '../../../src/operations/stop/index.ts';
import { siteXml } from '../../cluster/rig/hadoop.ts';
import { listen } from '../../helpers/http-server.ts';
import { scratch, writeFiles } from '../../helpers/scratch.ts';
import { checkpointWith, failure, gracefulAt, PATIENT, useFastClock, useStandIns } from './fixtures.ts';
import { EXECUTOR, YARN_CLIENT_MASTER, YARN_DRIVER } from './fixtures.ts';

useFastClock();
const startJvm = useStandIns();

const ID = `application_${randomInt(2 ** 40)}_0001`;
const container = (attempt: number, number = 1) => `container_${ID.slice(12)}_0${attempt}_00000${number}`;
const startIn = (id: string, main: string) =>
  startJvm(`-Dspark.yarn.app.container.log.dir=/logs/${ID}/${id}`, main, '--class', 'Job');
const checkpointOf = (id: string) => checkpointWith({ ...gracefulAt('1'), 'spark.app.id': id });

async function serve(listener: RequestListener): Promise<string> {
  const server = createServer(listener).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  return `127.0.0.1:${(server.address() as AddressInfo).port}`;
}

async function resourceManager(nodeId = 'localhost:8041') {
  const app = { state: 'RUNNING', finalStatus: 'UNDEFINED' };
  const appAttempt = [{ id: 1, containerId: container(1), nodeId }];
  const address = await serve((request, response) => {
    const path = request.url!.replace(/\?.*/, '');
    const reply = { [`/ws/v1/cluster/apps/${ID}`]: { app } }[path];
    if (path === `/ws/v1/cluster/apps/${ID}/appattempts`) response.end(JSON.stringify({ appAttempts: { appAttempt } }));
    else response.writeHead(reply ? 200 : 404).end(JSON.stringify(reply));
  });
  return { address, app, appAttempt };
}

/** Puts an `ssh` and a `sudo` on the PATH that note their arguments and run the command here. */
function fakeSsh(body = 'for last; do :; done; echo "Welcome to the node"; exec sh -c "$last"') {
  const folder = scratch();
  writeFileSync(join(folder, 'ssh'), `#!/bin/sh\nprintf '<%s>' "$@" >> '${folder}/calls'\n${body}\n`, { mode: 0o755 });
  writeFileSync(join(folder, 'sudo'), '#!/bin/sh\nshift; exec "$@"\n', { mode: 0o755 });
  vi.stubEnv('PATH', `${folder}:${process.env.PATH}`);
  return () => readFileSync(join(folder, 'calls'), { encoding: 'utf8', flag: 'a+' });
}

/** An address that is reserved for documentation. Only the fake ssh is ever given it. */
const REMOTE = { resolve: { 'node-2': '203.0.113.77' } };

test("signals each attempt's driver alone, through ssh, until the application has ended", async () => {
  const calls = fakeSsh();
  const manager = await resourceManager('node-2:8041');
  const [first, second, executor] = await Promise.all([
    startIn(container(1), YARN_DRIVER),
    startIn(container(2), YARN_DRIVER),
    startIn(container(1, 2), EXECUTOR),
  ]);
  // The second is as a user without view access sees it.
  void first.exited.then(() => manager.appAttempt.unshift({ id: 2, containerId: '', nodeId: 'node-2:8041' }));
  void second.exited.then(() => Object.assign(manager.app, { state: 'FAILED', finalStatus: 'FAILED' }));
  const access = { ...REMOTE, sudo: true, sshOptions: ['IdentityFile=my key.pem'] };
  const location = await checkpointOf(ID);
  const report = await stop({ location, yarn: ID, resourceManager: manager.address, ...access, ...PATIENT });
  expect(report.signalled).toMatchObject(
    [first, second].map(({ pid }, n) => ({ pid, host: 'node-2', attempt: n + 1 })),
  );
  expect(report).toMatchObject({ outcome: 'stopped', drained: true, application: { state: 'FAILED' } });
  expect(calls()).toMatch(
    /<IdentityFile=my key.pem><-o><HostName=203.0.113.77>.*<--><node-2><sudo -n sh -s -- \d+ \d+>/,
  );
  expect(await executor.finish()).toBe(0);
});

test('finds the active ResourceManager through yarn-site.xml, past a failing one and a standby', async () => {
  const active = await resourceManager();
  active.app.state = 'FINISHED';
  const failing = await serve((_, response) => response.writeHead(503).end());
  const standby = await serve((request, response) =>
    response.writeHead(307, { location: `http://${active.address}${request.url}` }).end(),
  );
  const site = siteXml({
    'yarn.resourcemanager.ha.enabled': true,
    'yarn.resourcemanager.ha.rm-ids': 'rm1, rm2',
    'yarn.resourcemanager.webapp.address.rm1': failing,
    'yarn.resourcemanager.webapp.address.rm2': standby,
  });
  vi.stubEnv('HADOOP_CONF_DIR', writeFiles(scratch(), { 'yarn-site.xml': site }));
  const location = await checkpointOf(ID);
  expect(await stop({ location, yarn: ID, ...PATIENT })).toMatchObject({ outcome: 'ended', drained: true });
  const pasted = `http://${active.address}/cluster/app/${ID}`;
  expect(await stop({ location, yarn: ID, resourceManager: pasted, ...PATIENT })).toMatchObject({ outcome: 'ended' });
});

test('waits out a failover, in which a standby names no active one, and then one that is dead', async () => {
  const active = await resourceManager();
  active.app.state = 'FINISHED';
  const dead = await listen(() => undefined);
  await dead.stop();
  const answers = [{ refresh: '2' }, { refresh: '2' }, { location: dead.origin }];
  const standby = await serve(({ url }, response) =>
    response.writeHead(307, answers.shift() ?? { location: `http://${active.address}${url}` }).end(),
  );
  const report = await stop({ location: await checkpointOf(ID), yarn: ID, resourceManager: standby, ...PATIENT });
  expect([report.outcome, answers]).toEqual(['ended', []]);
});

test('says why it cannot go on, and signals nothing', async () => {
  const calls = fakeSsh('echo "Permission denied (publickey)." >&2; exit 255');
  const master = await startIn(container(1), YARN_CLIENT_MASTER);
  const at = async (nodeId?: string) => ({ resourceManager: (await resourceManager(nodeId)).address });
  const answering = async (status: number) => ({
    resourceManager: await serve((_, response) => response.writeHead(status).end('<html>')),
  });
  const location = await checkpointOf(ID);
  const fails = (options: object, expected: object) =>
    expect(stop({ location, yarn: ID, ...PATIENT, ...options })).rejects.toMatchObject(expected);

  await fails({}, failure('usage', '--resource-manager', 'hint'));
  await fails(await at(), failure('refused', 'client mode'));
  await fails(
    { ...(await at()), location: await checkpointOf('application_1_0002') },
    failure('refused', 'written by'),
  );
  await fails({ ...(await at()), yarn: 'application_1_0002' }, failure('not-found', 'does not know'));
  await fails(await answering(200), failure('malformed', 'does not answer as a ResourceManager'));
  await fails(await answering(401), failure('denied', 'Kerberos', 'hint'));
  for (const node of ['-V:8041', 'two words:8041']) await fails(await at(node), failure('malformed', 'no host'));
  expect(calls()).toBe('');
  await fails({ ...(await at('node-2:8041')), ...REMOTE }, failure('unreachable', 'node-2: Permission denied'));
  expect(await master.finish()).toBe(0);
});
