import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { BIN, ckptReport, start } from '../../helpers/cli.ts';
import { samplePath } from '../../helpers/samples.ts';
import { scratch, writeFiles } from '../../helpers/scratch.ts';
import { nodeWith } from '../hdfs-command/launchers.ts';
import { condaProgram } from '../rig/cache.ts';
import { newCluster, run } from '../rig/index.ts';

it('writes a bootstrap action that passes shellcheck', async () => {
  const [out, shellcheck] = [scratch(), await condaProgram('shellcheck', '0.11.0')];
  await ckptReport(['alias', '--master', '10.0.7.21', '--out', out]);
  expect(await start(shellcheck, [join(out, 'bootstrap.sh')]).done).toMatchObject({ code: 0, text: '' });
});

it('edits a hosts file that is a bind mount', async () => {
  const cwd = writeFiles(scratch(), {
    outside: '1.1.1.1 emr-master\n',
    hosts: '',
    'core-site.xml': '<configuration/>',
  });
  const mounted = ['--map-root-user', '--mount', 'sh', '-c', 'mount --bind outside hosts && exec "$@"', 'sh'];
  const apply = ['alias', '--master', '10.0.7.21', '--apply', '--hosts-file', 'hosts', '--core-site', 'core-site.xml'];
  const { code, text } = await start('unshare', [...mounted, process.execPath, BIN, ...apply], { cwd }).done;
  expect(code, text).toBe(0);
  expect(readFileSync(join(cwd, 'outside'), 'utf8')).toBe('10.0.7.21 emr-master\n');
});

it("leads Hadoop's client from a recorded nameservice to the new NameNode", async () => {
  const [local, recorded] = [join(scratch(), 'checkpoint'), 'hdfs://ha-nn-uri/user/hadoop/alias-nameservice'];
  await ckptReport(['migrate', samplePath('pyspark-stateful'), local, '--as', recorded]);
  const { env } = await nodeWith(newCluster.sites, newCluster.hosts);
  const files = ['--hosts-file', join(scratch(), 'hosts'), '--core-site', join(env.HADOOP_CONF_DIR, 'core-site.xml')];
  // The client tries the NameNodes in a random order, so only one of them may be active. Nothing listens on the first.
  const masters = ['--master', '127.0.9.1', '--master', newCluster.ip];
  expect((await ckptReport(['alias', local, ...masters, ...files, '--apply'])).case).toBe('nameservice');

  await newCluster.files.write(`${recorded}/proof`, 'on the new cluster');
  expect(await run('hdfs', ['dfs', '-cat', `${recorded}/proof`], { env })).toBe('on the new cluster');
});
