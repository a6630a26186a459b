import { homedir } from 'node:os';
import { beforeEach, expect, test } from 'vitest';
import { locate } from '../../src/stores/location.ts';
import { scratch } from '../helpers/scratch.ts';
import { configureHadoop, setEnv } from './helpers.ts';

beforeEach(() => setEnv('HADOOP_CONF_DIR', scratch()));

test.each([
  ['job/../ckpt/', `file://${process.cwd()}/ckpt`],
  ['~/ckpt', `file://${homedir()}/ckpt`],
  ['file:/a//b/', 'file:///a/b'],
  ['file://localhost/a', 'file:///a'],
  ['/a b/50%20?#', 'file:///a b/50%20?#'],
  ['S3://backups//job/', 's3://backups/job'],
  ['s3a://backups', 's3a://backups/'],
  ['s3://backups/at/12:30/me@home', 's3://backups/at/12:30/me@home'],
  ['hdfs://NN:8020/a%20b/../../c', 'hdfs://NN:8020/c'],
  ['hdfs://nn:8020/user/me@corp', 'hdfs://nn:8020/user/me@corp'],
  ['hdfs://[::1]:8020/a', 'hdfs://[::1]:8020/a'],
  ['webhdfs://nn:9870/webhdfs/v1/a', 'webhdfs://nn:9870/a'],
  ['https://knox:8443/gateway/x/webhdfs/v1/a/', 'swebhdfs://knox:8443/gateway/x/webhdfs/v1/a'],
])('%s is %s', async (typed, uri) => {
  const location = await locate(typed);
  expect(location.uri).toBe(uri);
  expect(await locate(uri)).toEqual(location);
});

test('hdfs:///path is on fs.defaultFS', async () => {
  configureHadoop({ 'fs.defaultFS': 'hdfs://master:8020/' });
  for (const typed of ['hdfs:///a', 'hdfs:/a']) expect((await locate(typed)).uri).toBe('hdfs://master:8020/a');
});

test('a login is kept, and shows in no JSON', async () => {
  const location = await locate('swebhdfs://me:hunter%2F2@knox:8443/gateway/x/webhdfs/v1/a?delegation=T0ken');
  expect(location.login?.()).toEqual({ user: 'me', password: 'hunter/2', delegationToken: 'T0ken' });
  expect(location).toMatchObject({ path: '/a', gatewayPrefix: '/gateway/x' });
  expect(JSON.stringify(location)).not.toMatch(/hunter|T0ken/);
});

test.each([
  ['', 'empty'],
  ['gs://bucket/a', 'not supported'],
  ['s3:/bucket/a', 'names no bucket'],
  ['s3//bucket/a', 'but not with "s3://"'],
  ['s3n://KEY:hunter/2@bucket/a', 'takes no keys'],
  ['hdfs://me:hunter2@nn/a', 'takes no user'],
  ['webhdfs://me:hunter/2@nn/a', 'no valid host'],
  ['hdfs:///a', 'names no NameNode'],
  ['hdfs://nn:99999/a', 'not a host'],
  ['file://tmp/a', 'names a host'],
])('"%s" is a usage error', async (typed, words) => {
  const error = await locate(typed).catch((thrown) => thrown);
  expect(error).toMatchObject({ code: 'usage', message: expect.stringContaining(words) });
  expect(error.message + error.hint).not.toContain('hunter');
});
