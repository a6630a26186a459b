import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { mavenClasspath, mavenJars } from './cache.ts';
import { propertiesText } from './hadoop.ts';
import { compile, runJava, startJava } from './java.ts';
import { assertPortFree, serverOf } from './server.ts';
import { workDirectory } from './workspace.ts';

const HOST = 'b-1.events.kafka.internal';
const IP = '127.0.4.1';
const hosts = { [HOST]: IP };
const brokers = `${HOST}:9092`;

function brokerClasspath(): Promise<string> {
  return mavenClasspath('kafka', ['org.apache.kafka:kafka_2.13:3.9.1', 'org.slf4j:slf4j-simple:1.7.36']);
}

async function startBroker() {
  await assertPortFree(IP, 9092);
  const directory = workDirectory('kafka-data');
  const config = join(directory, 'server.properties');
  const settings = {
    'process.roles': 'broker,controller',
    'node.id': 1,
    'controller.quorum.voters': `1@${IP}:9093`,
    'controller.listener.names': 'CONTROLLER',
    listeners: `PLAINTEXT://${IP}:9092,CONTROLLER://${IP}:9093`,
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

/** Returns when the broker has acknowledged every record. A new topic gets two partitions. */
async function send(topic: string, records: string[]): Promise<void> {
  const classpath = await brokerClasspath();
  const jar = await compile(join(import.meta.dirname, 'KafkaSend.java'), classpath);
  await runJava({ classpath: `${jar}:${classpath}`, main: 'KafkaSend', args: [brokers, topic, ...records], hosts });
}

/** What Spark 3.5.5 needs to read Kafka, with DStreams or Structured Streaming. */
function sparkJars(): Promise<string[]> {
  const connectors = ['streaming-kafka', 'sql-kafka', 'token-provider-kafka'].map(
    (name) => `org.apache.spark:spark-${name}-0-10_2.12:3.5.5`,
  );
  const libraries = ['org.apache.kafka:kafka-clients:3.4.1', 'org.apache.commons:commons-pool2:2.11.1'];
  return mavenJars('spark-kafka', [...connectors, ...libraries], { transitive: false });
}

/** One KRaft node. The tests that need it start it. */
export const kafka = { brokers, hosts, start: startBroker, send, sparkJars };
