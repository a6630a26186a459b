import { writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { fileFromBytes } from '../../../src/stores/content.ts';
import { PART_SIZE } from '../../../src/stores/s3/buffers.ts';
import { siteXml, type Properties } from '../../cluster/rig/hadoop.ts';
import { scratch, writeFiles } from '../../helpers/scratch.ts';
import { configureHadoop, serve, setEnv, storeAt } from '../helpers.ts';
import { mockBucket, refuse, signerOf } from './mock-bucket.ts';
import { proxyTo } from './proxy.ts';

const file = { ...fileFromBytes('/job/file', Buffer.from('content')), replace: true };
const SSE = 'x-amz-server-side-encryption';

/** A bucket that only the cluster's configuration leads to. */
async function onCluster(core: Properties = {}, emrfs: Properties = {}) {
  const bucket = await mockBucket(undefined, { bare: true });
  const directory = configureHadoop({
    'fs.s3a.endpoint': bucket.authority,
    'fs.s3a.connection.ssl.enabled': false,
    'fs.s3a.path.style.access': true,
    'fs.s3a.access.key': 'cluster',
    'fs.s3a.secret.key': 'secret',
    ...core,
  });
  writeFiles(directory, { 'emrfs-site.xml': siteXml(emrfs) });
  const write = async (location = 's3a://backups', options = {}) => {
    const warnings: string[] = [];
    const { store, log } = await storeAt(location, { ...options, onWarning: (text) => warnings.push(text) });
    await store.write(file);
    await store.list('/job');
    return {
      put: bucket.requests.findLast(({ method }) => method === 'PUT')!,
      list: bucket.requests.at(-1)!,
      log,
      warnings,
    };
  };
  return { ...bucket, write };
}

test("a bucket's own settings beat the cluster's, the variables beat those, and a flag beats all", async () => {
  const { write } = await onCluster({
    'fs.s3a.bucket.backups.access.key': 'own',
    'fs.s3a.endpoint.region': 'eu-west-1',
  });
  const { put, log } = await write();
  expect(signerOf(put)).toBe('own eu-west-1');
  expect(log.join('\n')).toMatch(/identity: fs.s3a.bucket.backups.access.key in .*core-site.xml/);
  setEnv('AWS_DEFAULT_REGION', 'eu-north-1');
  setEnv('AWS_ACCESS_KEY_ID', 'variable');
  setEnv('AWS_SECRET_ACCESS_KEY', 'secret');
  expect(signerOf((await write()).put)).toBe('variable eu-north-1');
  expect(signerOf((await write(undefined, { region: 'sa-east-1' })).put)).toBe('variable sa-east-1');
});

test.for([
  [{ 'fs.s3a.server-side-encryption-algorithm': 'AES256' }, {}, {}, { [SSE]: 'AES256' }],
  [
    { 'fs.s3a.encryption.algorithm': 'SSE-KMS', 'fs.s3a.encryption.key': 'k' },
    {},
    {},
    { [SSE]: 'aws:kms', [`${SSE}-aws-kms-key-id`]: 'k' },
  ],
  [{}, { 'fs.s3.enableServerSideEncryption': true }, {}, { [SSE]: 'AES256' }],
  [
    {},
    { 'fs.s3.enableServerSideEncryption': true, 'fs.s3.serverSideEncryption.kms.keyId': 'k' },
    {},
    { [SSE]: 'aws:kms' },
  ],
  [{ 'fs.s3a.encryption.algorithm': 'SSE-KMS' }, {}, { sseS3: true }, { [SSE]: 'AES256' }],
  [
    { 'fs.s3a.acl.default': 'Private' },
    { 'fs.s3.canned.acl': 'BucketOwnerFullControl' },
    {},
    { 'x-amz-acl': 'bucket-owner-full-control' },
  ],
  [{}, { 'fs.s3.canned.acl': 'Private' }, { acl: 'bucket-owner-read' }, { 'x-amz-acl': 'bucket-owner-read' }],
])('%j, %j and %j give %j', async ([core, emrfs, options, headers]) => {
  const { put, warnings } = await (await onCluster(core, emrfs)).write('s3://backups', options);
  expect([put.headers, warnings]).toMatchObject([headers, []]);
});

describe('the client that serves a scheme gives the settings', () => {
  const KEY = `${SSE}-aws-kms-key-id`;
  const S3A = { 'fs.s3a.encryption.algorithm': 'SSE-KMS', 'fs.s3a.encryption.key': 'of-s3a' };
  const EMRFS = { 'fs.s3.enableServerSideEncryption': true, 'fs.s3.serverSideEncryption.kms.keyId': 'of-emrfs' };
  const BUCKET = { ...EMRFS, 'fs.s3.bucket.backups.serverSideEncryption.kms.keyId': 'of-bucket' };
  const impl = (name: string) => ({ ...S3A, 'fs.s3.impl': name });

  test.for<[string, string, Properties, Properties, string | undefined]>([
    ['s3', 'emr-7.9.0', S3A, EMRFS, 'of-emrfs'],
    ['s3', 'emr-7.9.0', { 'fs.s3a.encryption.algorithm': 'AES256' }, EMRFS, 'of-emrfs'],
    ['s3', 'emr-7.9.0', S3A, BUCKET, 'of-bucket'],
    ['s3', 'emr-7.9.0', S3A, { 'fs.s3.enableServerSideEncryption': true }, undefined],
    ['s3', 'emr-7.9.0', impl('org.apache.hadoop.fs.s3a.S3AFileSystem'), EMRFS, 'of-s3a'],
    ['s3a', 'emr-7.9.0', S3A, BUCKET, 'of-s3a'],
    ['s3', 'emr-7.10.0', S3A, EMRFS, 'of-s3a'],
    ['s3', 'emr-7.10.0', {}, EMRFS, 'of-emrfs'],
    ['s3', 'emr-7.10.0', S3A, BUCKET, 'of-bucket'],
    ['s3', 'emr-7.10.0', { ...S3A, 'fs.s3a.emrfs.compatibility.enable': false }, BUCKET, 'of-s3a'],
    ['s3', 'emr-7.10.0', impl('com.amazon.ws.emr.hadoop.fs.EmrFileSystem'), EMRFS, 'of-emrfs'],
  ])('%s:// on %s with %j and %j writes with the key %s', async ([scheme, releaseLabel, core, emrfs, key]) => {
    setEnv('CKPT_INFO_DIR', writeFiles(scratch(), { 'extraInstanceData.json': JSON.stringify({ releaseLabel }) }));
    const { put, warnings } = await (await onCluster(core, emrfs)).write(`${scheme}://backups`);
    expect([put.headers[SSE], put.headers[KEY], warnings]).toEqual([key ? 'aws:kms' : 'AES256', key, []]);
  });

  test("one client's key never goes with the other's token", async () => {
    const emrfs = { 'fs.s3.awsAccessKeyId': 'emrfs', 'fs.s3.awsSecretAccessKey': 'secret' };
    const { put } = await (await onCluster({ 'fs.s3a.session.token': 'of-s3a' }, emrfs)).write('s3://backups');
    expect([signerOf(put), put.headers['x-amz-security-token']]).toEqual(['emrfs us-east-1', undefined]);
  });
});

test('a setting about keys or credentials is named even if ckpt has never heard of it', async () => {
  const named = { 'fs.s3.s3AccessGrants.enabled': true, 'fs.s3.credentialsResolverClass': 'com.example.Resolver' };
  const silent = {
    'fs.s3.bucket.other.cse.kms.keyId': 'k',
    'fs.s3.authorization.ugi.groupName.enabled': false,
    'fs.s3.maxConnections': 9,
  };
  const { warnings } = await (await onCluster({}, { ...named, ...silent })).write('s3://backups');
  expect(warnings.map((text) => text.split(' ')[0])).toEqual(Object.keys(named));
});

test('a HEAD that is refused for its region is made again, once a listing has named the right one', async () => {
  const { objects } = await mockBucket(
    (request, response) =>
      !signerOf(request).endsWith('eu-south-1') &&
      response
        .writeHead(400)
        .end('<Error><Code>AuthorizationHeaderMalformed</Code><Region>eu-south-1</Region></Error>'),
  );
  objects.set('job.tgz', { bytes: Buffer.from('content'), storageClass: 'STANDARD' });
  expect(await (await storeAt('s3://backups')).store.stat('/job.tgz')).toMatchObject({ kind: 'file', size: 7 });
});

test('the requester pays for every request', async () => {
  const { put, list } = await (await onCluster({}, { 'fs.s3.useRequesterPaysHeader': true })).write();
  expect([put, list].map(({ headers }) => headers['x-amz-request-payer'])).toEqual(['requester', 'requester']);
});

test('each setting that is not honoured is named, and no secret is', async () => {
  const { write } = await onCluster(
    {
      'fs.s3a.aws.credentials.provider': 'com.example.Vault',
      'fs.s3a.encryption.algorithm': 'SSE-C',
      'fs.s3a.encryption.key': 'hunter2',
    },
    { 'fs.s3.consistent': true },
  );
  setEnv('PATH', scratch());
  const { warnings, log, put } = await write();
  expect(warnings.map((text) => text.split(' ')[0])).toEqual([
    'fs.s3a.aws.credentials.provider',
    'fs.s3a.encryption.algorithm',
    'fs.s3.consistent',
  ]);
  expect(JSON.stringify([warnings, log, put.headers])).not.toContain('hunter2');
});

test('under client-side encryption, the hadoop command is used where there is one', async () => {
  await onCluster({}, { 'fs.s3.cse.enabled': true });
  const bin = scratch();
  writeFileSync(`${bin}/hadoop`, '', { mode: 0o755 });
  setEnv('PATH', bin);
  const { store } = await storeAt('s3://backups');
  expect([store.renames, (await store.describe!('/')).route]).toEqual([false, 'the command hadoop fs']);
});

test("the cluster's role is assumed with the cluster's keys", async () => {
  const callers: string[] = [];
  const sts = await serve((request, response) => {
    callers.push(signerOf(request));
    const keys = '<AccessKeyId>role</AccessKeyId><SecretAccessKey>s</SecretAccessKey><SessionToken>t</SessionToken>';
    response.end(
      `<AssumeRoleResponse><AssumeRoleResult><Credentials>${keys}</Credentials></AssumeRoleResult></AssumeRoleResponse>`,
    );
  });
  const { write } = await onCluster({
    'fs.s3a.aws.credentials.provider': 'org.apache.hadoop.fs.s3a.auth.AssumedRoleCredentialProvider',
    'fs.s3a.assumed.role.arn': 'arn:aws:iam::123456789012:role/backups',
    'fs.s3a.assumed.role.sts.endpoint': sts.origin,
  });
  const { put } = await write();
  expect([callers, signerOf(put), put.headers['x-amz-security-token']]).toEqual([
    ['cluster us-east-1'],
    'role us-east-1',
    't',
  ]);
});

test('keys that rotate in the credentials file are read again, by a new run and within one', async () => {
  let valid = 'first';
  const { origin, requests } = await mockBucket(
    (request, response) => !signerOf(request).startsWith(valid) && refuse(response, 400, 'ExpiredToken'),
    { bare: true },
  );
  const credentials = `${scratch()}/credentials`;
  const rotate = (key: string) =>
    writeFileSync(credentials, `[default]\naws_access_key_id=${(valid = key)}\naws_secret_access_key=s\n`);
  setEnv('AWS_SHARED_CREDENTIALS_FILE', credentials);
  setEnv('AWS_ENDPOINT_URL', origin);
  rotate('first');
  const { store } = await storeAt('s3://backups');
  await store.write(file);
  rotate('second');
  await store.write(file);
  rotate('third');
  await (await storeAt('s3://backups')).store.write(file);
  expect(requests.map((request) => signerOf(request).split(' ')[0])).toEqual(['first', 'first', 'second', 'third']);
});

test("the cluster's proxy is used, unless the variables name another or exempt the host", async () => {
  const bucket = await mockBucket();
  const [clusters, variables] = [await proxyTo(bucket.port), await proxyTo(bucket.port)];
  configureHadoop({
    'fs.s3a.proxy.host': '127.0.0.1',
    'fs.s3a.proxy.port': clusters.port,
    'fs.s3a.proxy.username': 'u',
    'fs.s3a.proxy.password': 'p@:',
  });
  const write = async () => (await storeAt('s3://backups')).store.write(file);
  for (const name of ['http_proxy', 'HTTP_PROXY', 'all_proxy', 'ALL_PROXY', 'no_proxy', 'NO_PROXY'])
    setEnv(name, undefined);
  await write();
  setEnv('HTTP_PROXY', `127.0.0.1:${variables.port}`);
  await write();
  setEnv('NO_PROXY', 'example.com,127.0.0.1');
  await write();
  expect([clusters.asked, variables.asked, bucket.requests.length]).toEqual([
    [`127.0.0.1 Basic ${btoa('u:p@:')}`],
    ['127.0.0.1'],
    3,
  ]);
});

test.for([
  ['nothing', ''],
  ['white space', ' \n '],
  ['an error', '<Error><Code>InternalError</Code><Message>Again</Message></Error>'],
  ['half an answer', '<CompleteMultipartUploadResult><ETa'],
])('a multipart upload is completed again after a 200 with %s', async ([, answer]) => {
  let completions = 0;
  const { objects } = await mockBucket(
    ({ method, url }, response) =>
      method === 'POST' && url!.includes('uploadId') && completions++ === 0 && response.end(answer),
  );
  await (await storeAt('s3://backups')).store.write(fileFromBytes('/large', Buffer.alloc(PART_SIZE + 1)));
  expect([completions, objects.get('large')?.bytes.length]).toEqual([2, PART_SIZE + 1]);
});
