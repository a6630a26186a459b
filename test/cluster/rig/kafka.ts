import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { mavenClasspath, mavenJars } from './cache.ts';
import { propertiesText } from './hadoop.ts';
import { compile, runJava, startJava, type Hosts } from './java.ts';
import { assertPortFree, serverOf } from './server.ts';
import type { SparkVersion } from './spark-install.ts';
import { workDirectory } from './workspace.ts';

function brokerClasspath(): Promise<string> {
  return mavenClasspath('kafka', ['org.apache.kafka:kafka_2.13:3.9.1', 'org.slf4j:slf4j-simple:1.7.36']);
}

interface Broker {
  ip: string;
  brokers: string;
  hosts: Hosts;
}

async function startBroker({ ip, brokers, hosts }: Broker) {
  await assertPortFree(ip, 9092);
  const directory = workDirectory('kafka-data');
  const config = join(directory, 'server.properties');
  const settings = {
    'process.roles': 'broker,controller',
    'node.id': 1,
    'controller.quorum.voters': `1@${ip}:9093`,
    'controller.listener.names': 'CONTROLLER',
    listeners: `PLAINTEXT://${ip}:9092,CONTROLLER://${ip}:9093`,
    'advertised.listeners': `PLAINTEXT://${brokers}`,
    'log.dirs': join(directory, 'logs'),
    'log.cleaner.enable': false,
    'num.partitions': 2,
    'offsets.topic.num.partitions': 1,
    'offsets.topic.replication.factor': 1,
    'group.initial.rebalance.delay.ms': 0,
  };
  writeFileSync(config, propertiesText(settings));
  const java = { classpath: await brokerClasspath(), hosts };
  const clusterId = `--cluster-id=${randomBytes(16).toString('base64url')}`;
  await runJava({ ...java, main: 'kafka.tools.StorageTool', args: ['format', clusterId, '--config', config] });
  const broker = startJava('kafka', { ...java, main: 'kafka.Kafka', args: [config] });
  return serverOf([broker], () => broker.log().includes('Kafka Server started'));
}

async function runClient({ brokers, hosts }: Broker, main: string, args: string[]): Promise<void> {
  const classpath = await brokerClasspath();
  const jar = await compile(join(import.meta.dirname, `${main}.java`), classpath);
  await runJava({ classpath: `${jar}:${classpath}`, main, args: [brokers, ...args], hosts });
}

/** What Spark needs to read Kafka, with DStreams or Structured Streaming. */
function sparkJars(version: SparkVersion = '3.5.5'): Promise<string[]> {
  // The only connector that PySpark's DStreams ever had.
  const forSpark2 = [
    'org.apache.spark:spark-streaming-kafka-0-8_2.11:2.4.5',
    'org.apache.kafka:kafka_2.11:0.8.2.1',
    'org.apache.kafka:kafka-clients:0.8.2.1',
    'com.yammer.metrics:metrics-core:2.2.0',
  ];
  if (version === '2.4.5') return mavenJars('spark-kafka', forSpark2, { transitive: false });
  const [scala, clients, pool] = version === '3.5.5' ? ['2.12', '3.4.1', '2.11.1'] : ['2.13', '3.9.1', '2.12.0'];
  const connectors = ['streaming-kafka', 'sql-kafka', 'token-provider-kafka'].map(
    (name) => `org.apache.spark:spark-${name}-0-10_${scala}:${version}`,
  );
  const libraries = [`org.apache.kafka:kafka-clients:${clients}`, `org.apache.commons:commons-pool2:${pool}`];
  return mavenJars('spark-kafka', [...connectors, ...libraries], { transitive: false });
}

function kafkaAt(host: string, ip: string) {
  const broker = { ip, brokers: `${host}:9092`, hosts: { [host]: ip } };
  return {
    ...broker,
    start: () => startBroker(broker),
    /** Returns when the broker has acknowledged every record. A new topic gets two partitions. */
    send: (topic: string, records: string[]) => runClient(broker, 'KafkaSend', [topic, ...records]),
    grow: (topic: string, partitions: number) => runClient(broker, 'KafkaGrow', [topic, String(partitions)]),
    sparkJars,
  };
}

/** Two clusters of one KRaft node each. The tests that need them start them. */
export const kafka = kafkaAt('b-1.events.kafka.internal', '127.0.4.1');
export const mirror = kafkaAt('b-1.mirror.kafka.internal', '127.0.4.2');
