import { afterAll, beforeAll, expect, test } from 'vitest';
import { oldCluster, resolveFlags, waitFor, type Server } from '../rig/index.ts';
import { yarn } from '../rig/yarn.ts';
import { GRACEFUL, NOTHING_LEFT, RECORDS, startGatedJob, Stream } from './gated-job.ts';

let cluster: Server;
beforeAll(async () => void (cluster = await yarn.start()));
afterAll(() => cluster?.stop());

test('in cluster mode with two attempts, the application drains, ends and stays ended', async () => {
  const stream = await Stream.create('signal', oldCluster.home);
  const onYarn = await yarn.clusterMode();
  const conf = { ...onYarn.conf, ...GRACEFUL, 'spark.yarn.maxAppAttempts': 2 };
  const { name, driver: submitter } = await startGatedJob('jvm', [stream], { ...onYarn, conf });
  expect(await submitter.exited, submitter.log()).toBe(0);
  const [{ id }] = (await yarn.get('apps')).apps.app;
  await stream.holdSlowBatch();

  const byName = await stream.stop(['--name', name]);
  expect(byName.code, byName.text).toBe(4);
  expect(byName.json.error.hint).toContain(`--yarn ${id}`);

  const flags = ['--yarn', id, ...resolveFlags(yarn.hosts)];
  const env = { HADOOP_CONF_DIR: yarn.configDirectory() };
  const stopping = stream.startStop(flags, env);
  await waitFor(
    () => stopping.output.stderr.includes('after SIGTERM to attempt 1') || stopping.child.exitCode !== null,
  );
  expect(stream.processed()).toEqual([]);
  stream.release();
  const { code, json, text } = await stopping.done;
  expect(code, text).toBe(0);
  expect(json).toMatchObject({ drained: true, left: NOTHING_LEFT, signalled: [{ attempt: 1 }, { attempt: 2 }] });

  const again = await stream.stop(flags, env);
  expect(again.json, again.text).toMatchObject({ outcome: 'ended', drained: true, signalled: [] });
  await waitFor(async () => (await yarn.get('metrics')).clusterMetrics.containersAllocated === 0);
  expect((await yarn.get(`apps/${id}`)).app.state).toBe('FAILED');
  expect((await yarn.get(`apps/${id}/appattempts`)).appAttempts.appAttempt).toHaveLength(2);
  expect(stream.processed()).toEqual(RECORDS);
});
