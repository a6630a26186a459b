import { join } from 'node:path';
import { jvmFlags, startJava, type Hosts } from './java.ts';
import { assertPortFree, serverOf } from './server.ts';
import { sparkHome } from './spark-install.ts';
import type { SparkOptions } from './spark.ts';
import { javaHome } from './tools.ts';
import { workDirectory } from './workspace.ts';

const IP = '127.0.32.1';
const URL = `spark://${IP}:7077`;

/** Spark's own master and one worker, so that executors run outside the driver's JVM. */
export const standalone = {
  /** What `submit` needs to run a job here in client mode. */
  clientMode: {
    master: URL,
    submitFlags: ['--executor-memory', '512m', '--total-executor-cores', '3'],
  } satisfies Partial<SparkOptions>,

  /** `hosts` are the names that its executors know. */
  async start(hosts: Hosts = {}) {
    await assertPortFree(IP, 7077);
    const home = await sparkHome();
    // Executors inherit these, so that their JVMs too know only the rig's names.
    const env = {
      JAVA_HOME: javaHome(),
      JDK_JAVA_OPTIONS: jvmFlags(hosts).join(' '),
      SPARK_HOME: home,
      SPARK_SCALA_VERSION: '2.12',
      SPARK_LOCAL_IP: '127.0.0.1',
    };
    const daemon = (name: string, ...args: string[]) =>
      startJava(name.toLowerCase(), {
        classpath: join(home, 'jars/*'),
        main: `org.apache.spark.deploy.${name.toLowerCase()}.${name}`,
        args: ['--webui-port', '0', ...args],
        env,
      });
    const master = daemon('Master', '--host', IP);
    await master.waitForLog(/New state: ALIVE/);
    const worker = daemon('Worker', '--cores', '6', '--memory', '2g', '--work-dir', workDirectory('executors'), URL);
    return serverOf([master, worker], () => worker.log().includes('Successfully registered'));
  },
};
