import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { shellWord } from '../../../src/support/shell.ts';
import { hadoopClasspath, hadoopLaunchers, writeHadoopConfig, type Sites } from '../rig/hadoop.ts';
import { ckptEnv, workDirectory } from '../rig/index.ts';
import type { Hosts } from '../rig/java.ts';

/** The environment of a node with this configuration, real `hdfs` and `hadoop` commands, and a plain C locale. */
export async function nodeWith(sites: Sites, hosts: Hosts, { flags = [] as string[], distcp = false } = {}) {
  const mapReduce = {
    'mapreduce.framework.name': 'local',
    'mapreduce.cluster.local.dir': workDirectory('mapreduce'),
    'mapreduce.jobtracker.staging.root.dir': workDirectory('mapreduce-staging'),
    'mapreduce.client.completion.pollinterval': 100,
  };
  const configDirectory = writeHadoopConfig({ ...sites, 'mapred-site.xml': mapReduce });
  const modules = distcp ? ['hadoop-distcp', 'hadoop-mapreduce-client-jobclient', 'hadoop-mapreduce-client-core'] : [];
  const real = await hadoopLaunchers({
    configDirectory,
    hosts,
    flags,
    classpath: await hadoopClasspath(...modules),
    commands: { distcp: 'org.apache.hadoop.tools.DistCp' },
  });
  const counting = workDirectory('counting');
  const tally = join(counting, 'starts');
  writeFileSync(tally, '');
  const script = `#!/bin/sh\nprintf . >>${shellWord(tally)}\nexec ${shellWord(join(real, 'hdfs'))} "$@"\n`;
  writeFileSync(join(counting, 'hdfs'), script, { mode: 0o755 });
  return {
    env: { ...ckptEnv, HADOOP_CONF_DIR: configDirectory, PATH: `${counting}:${real}:${process.env.PATH}`, LC_ALL: 'C' },
    /** How often `hdfs` was started during `work`. */
    async startsDuring(work: () => Promise<unknown>): Promise<number> {
      const before = readFileSync(tally).length;
      await work();
      return readFileSync(tally).length - before;
    },
  };
}
