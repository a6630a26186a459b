import { copyFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { basename, extname, join } from 'node:path';
import { log4jProperties, propertiesText, USER, writeHadoopConfig, type Properties, type Sites } from './hadoop.ts';
import { compile, jvmFlags, UTF8_LOCALE, type Hosts } from './java.ts';
import { start, type RunningProcess } from './process.ts';
import { sparkHome, sparkPython, type SparkVersion } from './spark-install.ts';
import { javaHome } from './tools.ts';
import { workDirectory } from './workspace.ts';

export interface SparkOptions {
  /** A .py file, or a .scala or .java file whose main class has the file's name. */
  job: string;
  args?: string[];
  version?: SparkVersion;
  /** Where the job runs: its default file system, and the only NameNode whose name it knows. Without: local files. */
  cluster?: { host: string; hosts: Hosts; sites: Sites };
  /** More names that the job can resolve, or the path of a hosts file that replaces all of them. */
  hosts?: Hosts | string;
  /** Merged, file by file, over the cluster's configuration. */
  sites?: Sites;
  conf?: Properties;
  /** Libraries that are installed on the cluster: on the classpath, but not in the job's configuration. */
  jars?: string[];
  master?: string;
  /** More arguments for spark-submit. */
  submitFlags?: string[];
  /** Log levels by package. Streaming logs at INFO already, the rest at WARN. */
  loggers?: Record<string, string>;
  cwd?: string;
  env?: NodeJS.ProcessEnv;
  /** For samples: the job sees itself in /home/hadoop and Spark in /mnt/spark, so it records no path of this machine. */
  anonymous?: boolean;
}

const DEFAULT_CONF: Properties = {
  'spark.ui.enabled': false,
  'spark.default.parallelism': 2,
  'spark.sql.shuffle.partitions': 2,
};

const LOGGERS = {
  'org.apache.spark.streaming': 'INFO',
  'org.apache.spark.sql.execution.streaming': 'INFO',
  // Says when a block has reached the write-ahead log.
  'org.apache.spark.streaming.scheduler.ReceivedBlockTracker': 'DEBUG',
};

const ANONYMOUS = { spark: '/mnt/spark', home: `/home/${USER}` };
// This hides the real /home from the job, so the cache, Java and Python must lie elsewhere.
const MOUNT_AND_RUN = `
set -e
hostname localhost
mount -t tmpfs tmpfs /mnt
mkdir ${ANONYMOUS.spark}
mount --bind "$1" ${ANONYMOUS.spark}
mount --bind "$2" /home
cd ${ANONYMOUS.home}
shift 2
exec "$@"
`;

function writeJobConfig(options: SparkOptions): string {
  const { cluster, sites = {} } = options;
  const names = Object.keys({ ...cluster?.sites, ...sites });
  const merged = Object.fromEntries(names.map((name) => [name, { ...cluster?.sites[name], ...sites[name] }]));
  const directory = writeHadoopConfig(merged);
  const loggers = { ...LOGGERS, ...options.loggers };
  writeFileSync(join(directory, 'log4j.properties'), log4jProperties('WARN', loggers));
  const log4j2: Properties = {
    'rootLogger.level': 'warn',
    'rootLogger.appenderRef.console.ref': 'console',
    'appender.console.type': 'Console',
    'appender.console.name': 'console',
    'appender.console.target': 'SYSTEM_ERR',
    'appender.console.layout.type': 'PatternLayout',
    'appender.console.layout.pattern': '%d{HH:mm:ss.SSS} %p %c{1}: %m%n%ex',
  };
  Object.entries(loggers).forEach(([name, level], index) => {
    Object.assign(log4j2, { [`logger.l${index}.name`]: name, [`logger.l${index}.level`]: level });
  });
  writeFileSync(join(directory, 'log4j2.properties'), propertiesText(log4j2));
  return directory;
}

/** The file that spark-submit is given: the script itself, or a jar compiled against that Spark. */
export async function buildJob({ job, version, jars = [] }: Pick<SparkOptions, 'job' | 'version' | 'jars'>) {
  return job.endsWith('.py') ? job : compile(job, [join(await sparkHome(version), 'jars/*'), ...jars].join(':'));
}

/** How Spark's own spark-submit is run for a job. */
export async function submission(options: SparkOptions) {
  const { job, version = '3.5.5', cluster, hosts, jars = [], anonymous } = options;
  const name = basename(job, extname(job));
  const installed = await sparkHome(version);
  const scratch = workDirectory('spark');
  const home = anonymous ? ANONYMOUS.spark : installed;
  let application = await buildJob(options);
  let wrapper: string[] = [];
  if (anonymous) {
    const fileName = job.endsWith('.py') ? basename(job) : `${name}.jar`;
    mkdirSync(join(scratch, 'home', USER), { recursive: true });
    copyFileSync(application, join(scratch, 'home', USER, fileName));
    application = join(ANONYMOUS.home, fileName);
    const namespace = ['unshare', '--map-root-user', '--mount', '--uts'];
    wrapper = [...namespace, 'sh', '-c', MOUNT_AND_RUN, 'sh', installed, join(scratch, 'home')];
  }

  const flags = jvmFlags(typeof hosts === 'string' ? hosts : { ...cluster?.hosts, ...hosts });
  const env = {
    // Spark copies some variables, AWS keys among them, into the configuration that it saves.
    ...Object.fromEntries(Object.keys(process.env).map((key) => [key, undefined])),
    ...UTF8_LOCALE,
    PATH: process.env.PATH,
    JAVA_HOME: javaHome(),
    JDK_JAVA_OPTIONS: [...flags, `-Djava.io.tmpdir=${scratch}`, `-Duser.name=${USER}`].map((f) => `"${f}"`).join(' '),
    SPARK_HOME: home,
    SPARK_DIST_CLASSPATH: jars.join(':'),
    SPARK_LOCAL_IP: '127.0.0.1',
    SPARK_LOCAL_HOSTNAME: cluster?.host ?? 'localhost',
    HADOOP_CONF_DIR: writeJobConfig(options),
    HADOOP_USER_NAME: USER,
    PYSPARK_PYTHON: sparkPython(version),
    AWS_EC2_METADATA_DISABLED: 'true',
    ...options.env,
  };
  const [command, ...args] = [
    ...wrapper,
    join(home, 'bin/spark-submit'),
    ...['--master', options.master ?? 'local[4]'],
    ...Object.entries({ ...DEFAULT_CONF, ...options.conf }).flatMap(([key, value]) => ['--conf', `${key}=${value}`]),
    ...(job.endsWith('.py') ? [] : ['--class', name]),
    ...(options.submitFlags ?? []),
    application,
    ...(options.args ?? []),
  ];
  return { name, command: command!, args, cwd: options.cwd ?? scratch, env };
}

/** Starts a job. The process's id is that of the driver's JVM. */
export async function submit(options: SparkOptions): Promise<RunningProcess> {
  const { name, command, args, ...where } = await submission(options);
  return start(name, command, args, where);
}
