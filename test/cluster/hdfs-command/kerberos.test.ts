import { expect, it } from 'vitest';
import { ckpt, ckptReport } from '../../helpers/cli.ts';
import { scratch, writeFiles } from '../../helpers/scratch.ts';
import { resolveFlags } from '../rig/index.ts';
import { startSecureCluster } from './kerberos.ts';

it("turns to the hdfs command by itself where HDFS wants Kerberos, and uses the node's ticket", async () => {
  const { cluster, env, dfs } = await startSecureCluster('alice');
  const source = writeFiles(scratch(), { 'state/part-00000': 'kept under Kerberos' });
  const copy = (name: string) => ['copy', '--plain', source, `${cluster.uri}/${name}`, ...resolveFlags(cluster.hosts)];

  await ckptReport(copy('with-ticket'), { env });
  expect(await dfs('-stat', '%u %b', '/with-ticket/state/part-00000')).toBe('alice 19\n');

  const refused = await ckpt([...copy('without'), '--json'], { env: { ...env, KRB5CCNAME: `${source}/no-ticket` } });
  expect(refused.code).toBe(1);
  expect(refused.json.error).toMatchObject({ code: 'denied', hint: expect.stringContaining('kinit') });
});
