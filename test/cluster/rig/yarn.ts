import { join } from 'node:path';
import { hadoopClasspath, writeHadoopConfig, type Sites } from './hadoop.ts';
import { httpRequest } from './hdfs-files.ts';
import { oldCluster } from './hdfs.ts';
import { javaArguments, jvmFlags, UTF8_LOCALE } from './java.ts';
import { start } from './process.ts';
import { assertPortFree, serverOf } from './server.ts';
import { sparkHome } from './spark-install.ts';
import type { SparkOptions } from './spark.ts';
import { javaHome, jdkTool } from './tools.ts';
import { workDirectory } from './workspace.ts';

const HOST = 'ip-172-31-45-106.ec2.internal';
const IP = '127.0.31.1';
const hosts = { ...oldCluster.hosts, [HOST]: IP };
const sites: Sites = { ...oldCluster.sites, 'yarn-site.xml': { 'yarn.resourcemanager.hostname': HOST } };

// A NodeManager signals whole process groups. In a PID namespace it reaches only its own containers, and they all end
// with it. The shell is that namespace's init, which reaps them.
const FENCE = ['--map-root-user', '--pid', '--fork', '--mount-proc', '--kill-child', 'sh', '-c', '"$@"; exit $?', 'sh'];

function daemonSites(): Sites {
  const data = workDirectory('yarn-data');
  return {
    ...sites,
    'yarn-site.xml': {
      ...sites['yarn-site.xml'],
      'yarn.resourcemanager.nodemanagers.heartbeat-interval-ms': 200,
      'yarn.scheduler.minimum-allocation-mb': 128,
      'yarn.resourcemanager.connect.retry-interval.ms': 500,
      'yarn.nodemanager.hostname': HOST,
      'yarn.nodemanager.local-dirs': join(data, 'local'),
      'yarn.nodemanager.log-dirs': join(data, 'logs'),
      'yarn.nodemanager.env-whitelist': 'JAVA_HOME,JDK_JAVA_OPTIONS,HADOOP_USER_NAME,PATH,LC_ALL,SPARK_LOCAL_IP',
      'yarn.nodemanager.container-monitor.enabled': false,
      'yarn.nodemanager.disk-health-checker.enable': false,
    },
    'capacity-scheduler.xml': {
      'yarn.scheduler.capacity.root.queues': 'default',
      'yarn.scheduler.capacity.root.default.capacity': 100,
      'yarn.scheduler.capacity.maximum-am-resource-percent': 1,
    },
  };
}

/** A ResourceManager and a NodeManager beside `oldCluster`'s HDFS, which must be running. */
export const yarn = {
  hosts,

  /** A new HADOOP_CONF_DIR for a client. */
  configDirectory: () => writeHadoopConfig(sites),

  /** A reply of the ResourceManager's REST API. */
  async get(path: string) {
    return JSON.parse(String((await httpRequest('GET', `http://${IP}:8088/ws/v1/cluster/${path}`)).body));
  },

  /** What `submit` needs to run a job here in cluster mode. */
  async clusterMode(): Promise<Partial<SparkOptions>> {
    return {
      master: 'yarn',
      submitFlags: ['--deploy-mode', 'cluster'],
      cluster: { host: HOST, hosts, sites },
      conf: {
        'spark.yarn.jars': `local:${await sparkHome()}/jars/*`,
        'spark.yarn.populateHadoopClasspath': false,
        'spark.yarn.submit.waitAppCompletion': false,
        'spark.driver.memory': '512m',
        'spark.executor.memory': '512m',
        'spark.executor.instances': 1,
        'spark.executor.cores': 3,
      },
    };
  },

  async start() {
    await assertPortFree(IP, 8088);
    const modules = ['resourcemanager', 'nodemanager', 'timelineservice'].map((name) => `hadoop-yarn-server-${name}`);
    const jars = await hadoopClasspath(...modules);
    const classpath = `${writeHadoopConfig(daemonSites(), 'INFO')}:${jars}`;
    // Containers inherit these, so that their JVMs too know only the rig's names.
    const env = {
      ...UTF8_LOCALE,
      JAVA_HOME: javaHome(),
      JDK_JAVA_OPTIONS: jvmFlags(hosts).join(' '),
      HADOOP_USER_NAME: 'hadoop',
      SPARK_LOCAL_IP: '127.0.0.1',
    };
    const daemons = ['ResourceManager', 'NodeManager'].map((name) => {
      const main = `org.apache.hadoop.yarn.server.${name.toLowerCase()}.${name}`;
      const java = [jdkTool('java'), ...javaArguments({ classpath, main, hosts })];
      return start(name.toLowerCase(), 'unshare', [...FENCE, ...java], { env });
    });
    return serverOf(daemons, async () => (await yarn.get('metrics')).clusterMetrics.activeNodes > 0);
  },
};
