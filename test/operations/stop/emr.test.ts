// EMR is played by the files of a node, and by a script in place of the aws command.
import { chmodSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { emrPrecautions } from '../../../src/operations/stop/emr.ts';
import { stop } from '../../../src/operations/stop/index.ts';
import { locate } from '../../../src/stores/location.ts';
import { copyOfSample } from '../../helpers/samples.ts';
import { scratch, writeFiles } from '../../helpers/scratch.ts';
import { hintWorks } from '../../hints/follow.ts';
import { configureHadoop, setEnv } from '../../stores/helpers.ts';
import { PATIENT, useFastClock } from './fixtures.ts';

useFastClock();

const MASTER = 'ip-10-0-0-1.ec2.internal';
const OTHER_MASTER = 'ip-10-0-0-2.ec2.internal';
const resolve = { [MASTER]: '203.0.113.1', [OTHER_MASTER]: '203.0.113.2' };
const LASTING = { Cluster: { AutoTerminate: false, TerminationProtected: false } };
const TERMINATING = { Cluster: { AutoTerminate: true, TerminationProtected: true } };
const AWS = `#!/bin/sh
cd "\${0%/*}" && echo "$@" >> calls
case "$2" in
  modify-cluster-attributes) echo '${JSON.stringify(LASTING)}' > describe-cluster ;;
  remove-auto-termination-policy) : > get-auto-termination-policy ;;
  *) [ -f "$2" ] && exec cat "$2"; echo "An error occurred (AccessDeniedException)" >&2; exit 254 ;;
esac
`;

/** `replies` has what `aws emr` prints, by command. Any other is denied. */
function onNode(replies: Record<string, object>): string {
  const folder = writeFiles(scratch(), {
    'job-flow.json': '{"jobFlowId": "j-1ABC"}',
    'extraInstanceData.json': '{"region": "eu-west-1"}',
    aws: AWS,
    ...Object.fromEntries(Object.entries(replies).map(([command, reply]) => [command, JSON.stringify(reply)])),
  });
  chmodSync(join(folder, 'aws'), 0o755);
  setEnv('CKPT_INFO_DIR', folder);
  setEnv('PATH', `${folder}:${process.env.PATH}`);
  configureHadoop({ 'fs.defaultFS': `hdfs://${MASTER}:8020` });
  return folder;
}

const check = async (uri: string, signals = false) => emrPrecautions(await locate(uri), signals, { resolve });
const plan = () => ['stop', copyOfSample('scala-kafka'), '--marker', `${scratch()}/stop`, '--dry-run'];

hintWorks('refused', 'the cluster terminates after its last step', async () => {
  onNode({ 'describe-cluster': TERMINATING });
  return { args: plan() };
});

hintWorks('cluster-ends', 'the cluster terminates when it is idle', async () => {
  onNode({
    'describe-cluster': LASTING,
    'get-auto-termination-policy': { AutoTerminationPolicy: { IdleTimeout: 3600 } },
  });
  return { args: plan(), about: /idle for 1h/ };
});

test('not even --force places the marker, and nothing is changed on EMR', async () => {
  const folder = onNode({ 'describe-cluster': TERMINATING });
  const marker = join(scratch(), 'stop');
  await expect(stop({ location: copyOfSample('scala-kafka'), marker, force: true, ...PATIENT })).rejects.toMatchObject({
    code: 'refused',
    hint: expect.stringMatching(
      /modify-cluster-attributes --cluster-id j-1ABC --no-auto-terminate --region eu-west-1$/,
    ),
  });
  expect(existsSync(marker)).toBe(false);
  expect(readFileSync(join(folder, 'calls'), 'utf8')).not.toContain('modify');
});

test("it refuses for this cluster's HDFS, warns for S3, and does not judge another cluster by this one", async () => {
  onNode({ 'describe-cluster': TERMINATING });
  for (const uri of ['hdfs:///job', `hdfs://${MASTER}/job`]) {
    await expect(check(uri)).rejects.toMatchObject({ code: 'refused' });
  }
  expect(await check('s3://backups/job')).toMatchObject([{ code: 'cluster-ends', severity: 'warning' }]);
  expect(await check(`hdfs://${OTHER_MASTER}/job`)).toMatchObject([
    { code: 'cluster-ends', severity: 'info', hint: expect.stringContaining('CLUSTER_ID') },
  ]);
});

test('a step whose failure terminates the cluster forbids a signal, unless the cluster is protected', async () => {
  const steps = { 'list-steps': { Steps: [{ Name: 'totals', ActionOnFailure: 'TERMINATE_CLUSTER' }] } };
  onNode({ ...steps, 'describe-cluster': LASTING });
  await expect(check('hdfs:///job', true)).rejects.toMatchObject({
    hint: expect.stringContaining('--termination-protected'),
  });
  expect(await check('hdfs:///job', false)).toEqual([]);
  onNode({ ...steps, 'describe-cluster': { Cluster: { AutoTerminate: false, TerminationProtected: true } } });
  expect(await check('hdfs:///job', true)).toEqual([]);
});

test.for<[RegExp, (folder: string) => unknown]>([
  [/AccessDeniedException/, () => undefined],
  [/unknown answer/, (folder) => writeFiles(folder, { 'describe-cluster': '<html>' })],
  [/not on PATH/, () => setEnv('PATH', scratch())],
  [/do not name it/, (folder) => writeFiles(folder, { 'job-flow.json': '{"jobFl' })],
])('where it cannot tell (%s), the plan states the condition', async ([reason, spoil]) => {
  spoil(onNode({}));
  const [finding, ...others] = await check('hdfs:///job');
  expect([finding.code, finding.severity, others]).toEqual(['cluster-ends', 'warning', []]);
  expect(finding.message).toMatch(reason);
  expect(finding.message).toContain('If the job is its last step');
});

test("on another machine, the condition is stated where the NameNode has one of EMR's names", async () => {
  setEnv('CKPT_INFO_DIR', scratch());
  for (const name of [MASTER, 'ha-nn-uri', 'emr-master:8020']) {
    expect(await check(`hdfs://${name}/job`), name).toMatchObject([{ code: 'cluster-ends', severity: 'info' }]);
  }
  expect(await check('hdfs://namenode.example/job')).toEqual([]);
});
