import { cpSync, mkdirSync } from 'node:fs';
import { certificatesFor } from './certificates.ts';
import { SUPERUSER, USER, type Sites } from './hadoop.ts';
import { HdfsFiles, httpRequest } from './hdfs-files.ts';
import { createHome, daemonProperties, hdfsDaemons, isOperational } from './hdfs.ts';
import { runJava, startJava } from './java.ts';
import { assertPortFree, serverOf } from './server.ts';
import { workDirectory } from './workspace.ts';

const NAMESERVICE = 'ha-nn-uri';
const NAMENODES = {
  nn1: { host: 'master-1.ha.internal', ip: '127.0.11.1' },
  nn2: { host: 'master-2.ha.internal', ip: '127.0.12.1' },
};
type NameNodeId = keyof typeof NAMENODES;

const hosts = Object.fromEntries(Object.values(NAMENODES).map(({ host, ip }) => [host, ip]));
const originOf = (id: NameNodeId) => `http://${NAMENODES[id].ip}:9870`;

const sites: Sites = {
  'core-site.xml': { 'fs.defaultFS': `hdfs://${NAMESERVICE}` },
  'hdfs-site.xml': {
    'dfs.nameservices': NAMESERVICE,
    [`dfs.ha.namenodes.${NAMESERVICE}`]: 'nn1,nn2',
    ...Object.fromEntries(
      Object.entries(NAMENODES).flatMap(([id, { host }]) =>
        Object.entries({ rpc: 8020, http: 9870, https: 9871 }).map(([kind, port]) => [
          `dfs.namenode.${kind}-address.${NAMESERVICE}.${id}`,
          `${host}:${port}`,
        ]),
      ),
    ),
    [`dfs.client.failover.proxy.provider.${NAMESERVICE}`]:
      'org.apache.hadoop.hdfs.server.namenode.ha.ConfiguredFailoverProxyProvider',
    // Each of the DataNode's WebHDFS requests begins at a NameNode of its own choice.
    'dfs.client.failover.sleep.base.millis': 50,
    'dfs.client.failover.sleep.max.millis': 1000,
    'dfs.client.block.write.locateFollowingBlock.initial.delay.ms': 20,
    'dfs.client.block.write.locateFollowingBlock.retries': 12,
    'dfs.replication': 1,
    // Small, so that small tests cross blocks and pages.
    'dfs.blocksize': 2 * 1024 * 1024,
    'dfs.ls.limit': 7,
  },
};

/** Two NameNodes that share a folder of edits, and a DataNode, all with HTTP and HTTPS. The second is active. */
async function start() {
  await assertPortFree(NAMENODES.nn1.ip, 8020);
  const data = workDirectory('ha-data');
  mkdirSync(`${data}/edits`);
  const certificates = await certificatesFor(hosts);
  const daemonsOf = (id: NameNodeId) =>
    hdfsDaemons(
      {
        'core-site.xml': {
          ...sites['core-site.xml'],
          'hadoop.security.group.mapping': 'org.apache.hadoop.security.NullGroupsMapping',
          [`hadoop.proxyuser.${SUPERUSER}.hosts`]: '*',
          [`hadoop.proxyuser.${SUPERUSER}.users`]: '*',
        },
        'hdfs-site.xml': {
          ...daemonProperties(NAMENODES.nn1.ip, `${data}/${id}`),
          ...sites['hdfs-site.xml'],
          'dfs.ha.namenode.id': id,
          'dfs.namenode.shared.edits.dir': `file://${data}/edits`,
          'dfs.ha.tail-edits.period': 1,
          'dfs.http.policy': 'HTTP_AND_HTTPS',
          'dfs.datanode.https.address': `${NAMENODES.nn1.ip}:9865`,
          // Fixed, so that it is the same DataNode after a restart.
          'dfs.datanode.address': '127.0.0.1:19866',
          'dfs.datanode.ipc.address': '127.0.0.1:19867',
        },
        'ssl-server.xml': {
          'ssl.server.keystore.location': certificates.keyStore,
          'ssl.server.keystore.type': 'pkcs12',
          'ssl.server.keystore.password': certificates.password,
          'ssl.server.keystore.keypassword': certificates.password,
        },
      },
      hosts,
    );
  const [first, second] = [await daemonsOf('nn1'), await daemonsOf('nn2')];
  await runJava(first('namenode', '-format', '-force'));
  cpSync(`${data}/nn1/name`, `${data}/nn2/name`, { recursive: true });

  const namenodes = { nn1: startJava('nn1', first('namenode')), nn2: startJava('nn2', second('namenode')) };
  let datanode = startJava('ha-datanode', first('datanode'));
  const server = await serverOf(
    [namenodes.nn1, namenodes.nn2, datanode],
    async () => (await isOperational(originOf('nn1'))) && isOperational(originOf('nn2')),
  );
  const admin = (...args: Parameters<typeof first>) => runJava(first(...args));
  const stop = async () => void (await Promise.all([server.stop(), datanode.kill()]));
  try {
    await admin('haadmin', '-transitionToActive', '--forceactive', 'nn2');
    await createHome(new HdfsFiles(originOf('nn2'), SUPERUSER));
  } catch (error) {
    await stop();
    throw error;
  }

  return {
    certificates,
    admin,
    stop,
    /** Kills the second NameNode and makes the first active. */
    async failOver() {
      await namenodes.nn2.kill();
      await admin('haadmin', '-transitionToActive', '--forceactive', 'nn1');
    },
    async restartDataNode() {
      await datanode.kill();
      datanode = startJava('ha-datanode', first('datanode'));
      const state = `http://${NAMENODES.nn1.ip}:9864/jmx?qry=Hadoop:service=DataNode,name=DataNodeInfo`;
      await datanode.waitFor(async () => (await httpRequest('GET', state)).body.includes('RUNNING'));
    },
  };
}

export const haCluster = {
  uri: `hdfs://${NAMESERVICE}`,
  namenodes: NAMENODES,
  hosts,
  sites,
  filesAt: (id: NameNodeId, user = USER) => new HdfsFiles(originOf(id), user),
  start,
};
