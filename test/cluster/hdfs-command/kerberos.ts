import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { hadoopClasspath, propertiesText } from '../rig/hadoop.ts';
import { daemonProperties, hdfsDaemons } from '../rig/hdfs.ts';
import { HdfsCluster, run, workDirectory } from '../rig/index.ts';
import { compile, runJava, startJava, type JavaProgram } from '../rig/java.ts';
import { nodeWith } from './launchers.ts';

const HOST = 'secure.internal';
const REALM = 'CKPT.TEST';

function startForTest(name: string, program: JavaProgram) {
  const running = startJava(name, program);
  onTestFinished(() => running.kill());
  return running;
}

/** Hadoop's MiniKdc and an HDFS that wants Kerberos, until the running test ends. The node holds `user`'s ticket. */
export async function startSecureCluster(user: string) {
  const folder = workDirectory('kdc');
  const [settings, keytab, ticket] = ['kdc.properties', 'all.keytab', 'ticket'].map((name) => join(folder, name));
  const [service, http] = [`hdfs/${HOST}`, `HTTP/${HOST}`];
  writeFileSync(
    settings,
    propertiesText({ 'org.name': 'CKPT', 'org.domain': 'TEST', 'kdc.bind.address': '127.0.0.1' }),
  );
  const classpath = await hadoopClasspath('hadoop-minikdc');
  const args = [folder, settings, keytab, service, http, user];
  const kdc = startForTest('kdc', { classpath, main: 'org.apache.hadoop.minikdc.MiniKdc', args });
  await kdc.waitFor(() => existsSync(keytab) && kdc.log().includes('with principals'));
  const flags = [`-Djava.security.krb5.conf=${join(folder, 'krb5.conf')}`];

  const cluster = new HdfsCluster({
    host: HOST,
    ip: '127.0.23.1',
    coreSite: {
      'hadoop.security.authentication': 'kerberos',
      'hadoop.security.group.mapping': 'org.apache.hadoop.security.NullGroupsMapping',
      // Without this, WebHDFS goes on believing any user.name.
      'hadoop.http.authentication.type': 'kerberos',
      'hadoop.http.authentication.kerberos.principal': `${http}@${REALM}`,
      'hadoop.http.authentication.kerberos.keytab': keytab,
    },
    hdfsSite: {
      'dfs.namenode.kerberos.principal': `${service}@${REALM}`,
      'dfs.namenode.keytab.file': keytab,
      'dfs.datanode.kerberos.principal': `${service}@${REALM}`,
      'dfs.datanode.keytab.file': keytab,
      'dfs.web.authentication.kerberos.principal': `${http}@${REALM}`,
      'dfs.web.authentication.kerberos.keytab': keytab,
      'dfs.block.access.token.enable': true,
      'dfs.permissions.enabled': false,
      // Otherwise the DataNode insists on privileged ports or on TLS.
      'ignore.secure.ports.for.testing': true,
    },
  });
  const hdfsSite = { ...daemonProperties(cluster.ip, workDirectory('hdfs-data')), ...cluster.sites['hdfs-site.xml'] };
  const daemon = await hdfsDaemons({ ...cluster.sites, 'hdfs-site.xml': hdfsSite }, cluster.hosts);
  const kinit = await compile(join(import.meta.dirname, 'Kinit.java'), classpath);
  await Promise.all([
    runJava({ ...daemon('namenode', '-format', '-force'), flags }),
    runJava({ classpath: `${kinit}:${classpath}`, main: 'Kinit', args: [folder, `${user}@${REALM}`, keytab, ticket] }),
  ]);
  const namenode = startForTest('namenode', { ...daemon('namenode'), flags });
  const datanode = startForTest('datanode', { ...daemon('datanode'), flags });

  const node = await nodeWith(cluster.sites, cluster.hosts, { flags });
  const env = { ...node.env, HADOOP_USER_NAME: undefined, KRB5CCNAME: ticket };
  const dfs = (...words: string[]) => run('hdfs', ['dfs', ...words], { env });
  const takesData = () => dfs('-put', '-f', settings, '/ready').then(() => true);
  await Promise.race([
    namenode.waitFor(takesData, { what: 'a write with a ticket' }),
    datanode.exited.then(() => Promise.reject(new Error(datanode.log()))),
  ]);
  return { cluster, env, dfs };
}
