import { newCluster, oldCluster } from './hdfs.ts';
import { USER } from './hadoop.ts';
import type { Hosts } from './java.ts';
import { s3 } from './s3.ts';

/** The environment in which ckpt reaches the rig's S3, acts as the jobs' user, and finds no Hadoop configuration. */
export const ckptEnv = { ...s3.env, HADOOP_USER_NAME: USER, HADOOP_CONF_DIR: import.meta.dirname };

/** `--resolve` for these names; by default, those of the two shared clusters. */
export function resolveFlags(hosts: Hosts = { ...oldCluster.hosts, ...newCluster.hosts }): string[] {
  return Object.entries(hosts).flatMap(([name, ip]) => ['--resolve', `${name}=${ip}`]);
}
