import { randomBytes } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { ckpt, startCkpt } from '../../helpers/cli.ts';
import { copyOfSample } from '../../helpers/samples.ts';
import { fingerprint, scratch, writeFiles } from '../../helpers/scratch.ts';
import { NEW, SAMPLE, source } from '../../operations/sample.ts';
import { succeed } from '../dstream/drill.ts';
import { startFaultyProxy } from '../rig/faulty-proxy.ts';
import { ckptEnv, oldCluster, resolveFlags, s3 } from '../rig/index.ts';

const home = `${oldCluster.home}/bad-luck`;
const run = (...args: string[]) => ckpt([...args, ...resolveFlags()], { env: ckptEnv });

describe.for([
  { store: 'HDFS', root: home, server: oldCluster.httpOrigin },
  { store: 'S3', root: `s3://${s3.bucket}/bad-luck`, server: s3.endpoint },
])('a run on $store that is killed with SIGKILL', ({ root, server }) => {
  /** Runs the command through a proxy that kills it at its nth upload, and gives the way to run it again. */
  async function killed(nth: number, command: (root: string) => string[]) {
    let uploads = 0;
    const proxy = await startFaultyProxy(server, ({ method, url }) => {
      const isUpload = method === 'PUT' && (server === s3.endpoint || url!.includes('namenoderpcaddress'));
      if (isUpload && ++uploads === nth) child.kill('SIGKILL');
      return undefined;
    });
    const args = command(root.replace(oldCluster.uri, `webhdfs://${proxy.authority}`));
    const options = { env: { ...ckptEnv, ...(server === s3.endpoint && { AWS_ENDPOINT_URL: proxy.origin }) } };
    const { child, done } = startCkpt([...args, '--concurrency', '2'], options);
    await done;
    expect(child.signalCode).toBe('SIGKILL');
    return async () => {
      const again = await ckpt(args, options).finally(proxy.stop);
      expect(again.code, again.text).toBe(0);
    };
  }

  async function expectNotStartableUntil(finish: () => Promise<void>, destination: string) {
    const { json } = await run('inspect', destination, '--json');
    expect(json.error?.code === 'not-found' || !json.job).toBe(true);
    await finish();
    expect(await succeed('inspect', destination, '--at', NEW, '--deep')).toMatchObject({ resumable: true });
  }

  test('migrate leaves nothing startable, and then finishes', async () => {
    const finish = await killed(5, (at) => ['migrate', source, `${at}/migrated`, '--as', NEW]);
    await expectNotStartableUntil(finish, `${root}/migrated`);
  });

  test('backup harms no earlier one, restore leaves nothing startable, and both then finish', async () => {
    const tree = copyOfSample(SAMPLE);
    const first = await succeed('backup', tree, `${root}/repository`);
    writeFiles(tree, { a: randomBytes(5 << 20), b: randomBytes(100), c: randomBytes(100) });
    const finishBackup = await killed(4, (at) => ['backup', tree, `${at}/repository`, '--keep', '1']);
    expect((await succeed('verify', `${root}/repository`)).backups).toMatchObject([{ id: first.id, whole: true }]);
    await finishBackup();
    expect((await succeed('backups', `${root}/repository`)).backups).toMatchObject([{ files: first.files + 3 }]);

    const finishRestore = await killed(6, (at) => ['restore', `${at}/repository`, `${at}/restored`, '--as', NEW]);
    await expectNotStartableUntil(finishRestore, `${root}/restored`);
  });
});

test.for([home, `s3://${s3.bucket}/bad-luck`])(
  'an archive streams to and from %s, and replace keeps what was there',
  async (root) => {
    const tree = writeFiles(copyOfSample(SAMPLE), { large: randomBytes(20 << 20) });
    await succeed('copy', tree, `${root}/job.tgz`);
    await succeed('copy', source, `${root}/unpacked`);
    const { keptAt } = await succeed('copy', `${root}/job.tgz`, `${root}/unpacked`, '--replace');
    const seen = scratch();
    await succeed('copy', `${root}/unpacked`, `${seen}/new`);
    await succeed('copy', keptAt, `${seen}/old`);
    expect([fingerprint(`${seen}/new`), fingerprint(`${seen}/old`)]).toEqual([fingerprint(tree), fingerprint(source)]);
  },
);

describe('bad input gives one clear line and leaves nothing', () => {
  test.for([
    ['a missing folder', [`${home}/none`, `${home}/out`], 1, /none does not exist/],
    ['a missing prefix', [`s3://${s3.bucket}/none`, `${home}/out`], 1, /none does not exist/],
    [
      'a missing bucket',
      ['s3://no-such-bucket/job', `${home}/out`],
      1,
      /bucket.*no-such-bucket|no-such-bucket.*bucket/i,
    ],
    ['a denied write', [source, `${oldCluster.uri}/out`], 1, /denied|may not/i],
    ['an unreachable host', [source, 'hdfs://127.0.9.9:8020/out'], 1, /127\.0\.9\.9/],
  ])('%s', async ([, args, code, message]) => {
    const result = await run('migrate', ...args);
    expect([result.code, result.stdout], result.text).toEqual([code, '']);
    expect(result.stderr.split('\n').filter((line) => line.startsWith('ckpt:'))).toEqual([
      expect.stringMatching(message),
    ]);
    expect([await oldCluster.files.exists(`${home}/out`), await oldCluster.files.exists('/out')]).toEqual([
      false,
      false,
    ]);
  });

  test('a full quota', async () => {
    await oldCluster.files.mkdir(`${home}/small`);
    await oldCluster.superuserFiles.call('PUT', `${home}/small`, { op: 'SETQUOTA', storagespacequota: '1000' });
    for (const command of ['migrate', 'backup']) {
      const { code, json } = await run(command, source, `${home}/small/${command}`, '--json');
      expect([code, json.error.code]).toEqual([1, 'no-space']);
    }
    expect((await oldCluster.files.walk(`${home}/small`)).filter(({ type }) => type === 'FILE')).toEqual([]);
  });
});
