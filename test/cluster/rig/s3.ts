import { readdirSync } from 'node:fs';
import {
  CreateBucketCommand,
  DeleteObjectCommand,
  ListBucketsCommand,
  PutObjectCommand,
  S3Client,
} from '@aws-sdk/client-s3';
import { condaProgram } from './cache.ts';
import { start } from './process.ts';
import { assertPortFree, serverOf } from './server.ts';
import { workDirectory } from './workspace.ts';

const PORT = 8333;
const region = 'us-east-1';
const bucket = 'backups';
const credentials = { accessKeyId: 'ckpt-test', secretAccessKey: 'ckpt-test-secret' };

/** Creates the bucket, once the server answers, and tries a write. */
async function bucketIsReady(sdk: S3Client): Promise<boolean> {
  const probe = { Bucket: bucket, Key: 'ready' };
  try {
    const { Buckets } = await sdk.send(new ListBucketsCommand());
    if (!Buckets?.length) await sdk.send(new CreateBucketCommand({ Bucket: bucket }));
    await sdk.send(new PutObjectCommand({ ...probe, Body: 'ready' }));
    await sdk.send(new DeleteObjectCommand(probe));
    return true;
  } finally {
    sdk.destroy();
  }
}

/**
 * SeaweedFS on a loopback address of its own, with one bucket. Its parts also talk through Unix sockets that are named by
 * port alone, so a second server needs other ports, or it joins the first.
 */
export function s3At(ip: string, portsAbove = 0) {
  const [port, master, volume, filer] = [PORT, 9333, 9340, 8888].map((usual) => usual + portsAbove);
  const endpoint = `http://${ip}:${port}`;
  const env = {
    AWS_ENDPOINT_URL: endpoint,
    AWS_REGION: region,
    AWS_ACCESS_KEY_ID: credentials.accessKeyId,
    AWS_SECRET_ACCESS_KEY: credentials.secretAccessKey,
    AWS_EC2_METADATA_DISABLED: 'true',
    AWS_CONFIG_FILE: '/dev/null',
    AWS_SHARED_CREDENTIALS_FILE: '/dev/null',
  };

  /** The SDK's own client, to see S3 without ckpt. */
  function client(): S3Client {
    process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';
    return new S3Client({ endpoint, region, credentials, forcePathStyle: true });
  }

  /** On the folder of an earlier one, it has that one's objects. */
  async function startSeaweed(directory = workDirectory('s3-data')) {
    await assertPortFree(ip, port);
    const weed = await condaProgram('seaweedfs', '4.18', 'weed');
    // Not `weed mini`: its admin server listens on every interface, whatever `-ip.bind` says.
    const args = [
      ...[
        'server',
        `-dir=${directory}`,
        `-ip=${ip}`,
        `-ip.bind=${ip}`,
        '-master.telemetry=false',
        '-master.peers=none',
      ],
      ...['-master.volumeSizeLimitMB=1024', '-volume.max=0', '-volume.preStopSeconds=0'],
      ...[`-master.port=${master}`, `-volume.port=${volume}`, `-filer.port=${filer}`],
      ...['-s3', `-s3.port=${port}`, '-s3.port.iceberg=0'],
    ];
    const isNew = readdirSync(directory).length === 0;
    const seaweed = start('seaweedfs', weed, args, { cwd: directory, env });
    // A new master pauses after a bucket's first volume, and writes can fail until it has added the other six.
    const hasVolumes = () => !isNew || seaweed.log().includes('Registered Volume 7 ');
    const server = await serverOf([seaweed], async () => (await bucketIsReady(client())) && hasVolumes());
    return { ...server, process: seaweed };
  }

  return {
    endpoint,
    bucket,
    /** The environment in which ckpt, or any AWS SDK, talks to it. */
    env,
    /** The core-site.xml with which Hadoop's S3A does. */
    coreSite: {
      'fs.s3a.endpoint': endpoint,
      'fs.s3a.endpoint.region': region,
      'fs.s3a.path.style.access': true,
      'fs.s3a.access.key': credentials.accessKeyId,
      'fs.s3a.secret.key': credentials.secretAccessKey,
      'fs.s3a.aws.credentials.provider': 'org.apache.hadoop.fs.s3a.SimpleAWSCredentialsProvider',
      'fs.s3a.fast.upload.buffer': 'array',
    },
    client,
    start: startSeaweed,
  };
}

export const s3 = s3At('127.0.3.1');
