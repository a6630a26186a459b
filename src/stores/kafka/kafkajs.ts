// The one file that knows the client library.
import { createRequire } from 'node:module';
import { connect as connectPlainly, isIP, type Socket } from 'node:net';
import { connect as connectSecurely } from 'node:tls';
import kafkajs, { type Broker, type Cluster, type KafkaConfig, type SASLOptions } from 'kafkajs';
import { BATCH_CODECS } from '../../formats/kafka/codecs.ts';
import { cached } from '../../support/cached.ts';
import { CkptError } from '../../support/errors.ts';
import { MIB } from '../../support/units.ts';
import { lookupWith } from '../http/agents.ts';
import { DEFAULT_REQUEST_TIMEOUT, retrying } from '../retry.ts';
import type { StoreOptions } from '../store.ts';
import type { Bounds, Brokers, Log, LogEntry, Topic, TopicPartition, TopicSettings } from './brokers.ts';
import type { ClientConfig, Login } from './client-config.ts';
import { entriesOf, type Fetched } from './entries.ts';
import { kafkaError, typeOf } from './errors.ts';

const [UNCOMMITTED, COMMITTED] = [0, 1];
const [LATEST, EARLIEST] = [-1, -2];
const LARGEST_FETCH = 64 * MIB;
/** Of the time-out. A backup waits this long for brokers that are down, before it does without them. */
const PATIENCE = 1 / 6;

/** Two calls that the library has, and its types leave out. */
interface FullBroker extends Broker {
  listOffsets(request: object): Promise<{ responses: { partitions: { offset: string }[] }[] }>;
  describeConfigs(request: object): Promise<{ resources: { configEntries: Record<string, string>[] }[] }>;
}

interface RequestQueue {
  pending: unknown[];
  scheduleCheckPendingRequests: (this: RequestQueue) => void;
}

// With nothing queued it sets a timer of negative length, again and again: a busy loop, and a warning from Node.js 22 on.
const { prototype: queue } = createRequire(import.meta.url)('kafkajs/src/network/requestQueue') as {
  prototype: RequestQueue;
};
const schedule = queue.scheduleCheckPendingRequests;
queue.scheduleCheckPendingRequests = function () {
  if (this.pending.length > 0) schedule.call(this);
};

// The table is shared with any other user of the library in this process, who may need its gzip to write.
for (const [type, decompress] of Object.entries(BATCH_CODECS)) {
  const codecs = kafkajs.CompressionCodecs as Record<string, () => object>;
  const before = codecs[type];
  codecs[type] = () => ({
    decompress,
    compress: (encoder: unknown) => (before?.() as { compress(encoder: unknown): unknown }).compress(encoder),
  });
}

function saslOf(login: Login): SASLOptions {
  if (login.mechanism !== 'oauthbearer') return login;
  return { mechanism: 'oauthbearer', oauthBearerProvider: async () => ({ value: await login.token() }) };
}

/** The library reads only in a group, but hands its connections to a group's assigner. This consumer is never started. */
function clusterOf(config: KafkaConfig): Cluster {
  const handed: Cluster[] = [];
  new kafkajs.Kafka(config).consumer({
    groupId: 'never joined',
    allowAutoTopicCreation: false,
    partitionAssigners: [(group) => (handed.push(group.cluster), kafkajs.PartitionAssigners.roundRobin(group))],
  });
  if (!handed[0]) throw new CkptError('unsupported', 'This release of kafkajs is not the one that ckpt needs');
  return handed[0];
}

export class KafkaJsBrokers implements Brokers {
  private readonly cluster: Cluster;
  private readonly sockets = new Set<Socket>();
  private readonly topics = new Map<string, Promise<Topic | undefined>>();
  private readonly firstFetches = new Map<Broker, Promise<unknown>>();
  private readonly patience: StoreOptions;
  private closed = false;

  constructor(
    readonly address: string,
    { seeds, clientId, tls, login }: ClientConfig,
    private readonly options: StoreOptions,
  ) {
    const { requestTimeout = DEFAULT_REQUEST_TIMEOUT } = options;
    this.patience = { ...options, requestTimeout: requestTimeout * PATIENCE };
    this.cluster = clusterOf({
      brokers: seeds,
      clientId,
      sasl: login && saslOf(login),
      logLevel: kafkajs.logLevel.NOTHING,
      requestTimeout,
      connectionTimeout: requestTimeout * PATIENCE,
      authenticationTimeout: requestTimeout,
      // Each seed gets its turn. All other retries are ours.
      retry: { retries: seeds.length - 1, initialRetryTime: 1 },
      socketFactory: ({ host, port, onConnect }) => {
        if (this.closed) throw new Error('closed');
        const to = { host, port, lookup: lookupWith(options.resolve) };
        const socket = tls
          ? connectSecurely({ ...to, ...tls, servername: isIP(host) ? undefined : host }, onConnect)
          : connectPlainly(to, onConnect);
        this.sockets.add(socket.setNoDelay().once('close', () => this.sockets.delete(socket)));
        return socket;
      },
    });
    options.signal?.addEventListener('abort', this.cut);
  }

  private readonly cut = (): void => {
    this.closed = true;
    for (const socket of this.sockets) socket.destroy(new Error('closed'));
  };

  private call<Result>(work: () => Promise<Result>): Promise<Result> {
    let isFirst = true;
    return retrying(this.patience, async () => {
      try {
        await this.cluster.connect();
        if (!isFirst) await this.cluster.refreshMetadata();
        return await work();
      } catch (error) {
        isFirst = false;
        throw kafkaError(this.address, error);
      }
    });
  }

  private atLeader<Result>(
    { topic, partition }: TopicPartition,
    work: (leader: FullBroker) => Promise<Result>,
  ): Promise<Result> {
    return this.call(async () => {
      const [nodeId = ''] = Object.keys(this.cluster.findLeaderForPartitions(topic, [partition]));
      return work((await this.cluster.findBroker({ nodeId })) as FullBroker);
    });
  }

  topic(name: string): Promise<Topic | undefined> {
    const describe = async (): Promise<Topic | undefined> => {
      const partitions = await this.call(() => this.countPartitions(name));
      return partitions === undefined ? undefined : { partitions, settings: await this.settingsOf(name) };
    };
    // One at a time: the library keeps asking for a topic that does not exist, if another is added meanwhile.
    return cached(this.topics, name, () => Promise.allSettled([...this.topics.values()]).then(describe));
  }

  private async countPartitions(topic: string): Promise<number | undefined> {
    try {
      await this.cluster.addTargetTopic(topic);
      return this.cluster.findTopicPartitionMetadata(topic).length;
    } catch (error) {
      if (typeOf(error) === 'UNKNOWN_TOPIC_OR_PARTITION') return undefined;
      throw error;
    }
  }

  private settingsOf(topic: string): Promise<TopicSettings | undefined> {
    const configNames = ['retention.ms', 'cleanup.policy', 'message.timestamp.type'];
    const resources = [{ type: kafkajs.ConfigResourceTypes.TOPIC, name: topic, configNames }];
    return this.atLeader({ topic, partition: 0 }, async (leader) => {
      try {
        const entries = (await leader.describeConfigs({ resources })).resources[0]?.configEntries ?? [];
        const [retention, policy = '', time] = configNames.map(
          (name) => entries.find(({ configName }) => configName === name)?.configValue,
        );
        return {
          retention: policy.includes('delete') && Number(retention) >= 0 ? Number(retention) : undefined,
          compacted: policy.includes('compact'),
          stampsRecords: time === 'LogAppendTime',
        };
      } catch (error) {
        if (typeOf(error)?.endsWith('AUTHORIZATION_FAILED')) return undefined;
        throw error;
      }
    });
  }

  private listOffset(at: TopicPartition, timestamp: number, isolationLevel = UNCOMMITTED): Promise<number> {
    const topics = [{ topic: at.topic, partitions: [{ partition: at.partition, timestamp }] }];
    return this.atLeader(at, async (leader) => {
      const { responses } = await leader.listOffsets({ isolationLevel, topics });
      return Number(responses[0]?.partitions[0]?.offset);
    });
  }

  /** Fetches have a connection of their own. The library would open it anew for each that finds it closed. */
  private async onceConnected(leader: Broker, fetch: () => Promise<unknown>): Promise<unknown> {
    const first = this.firstFetches.get(leader);
    const own = first ? first.then(fetch) : fetch();
    if (!first) this.firstFetches.set(leader, own);
    return own.catch((error: unknown) => {
      if (this.firstFetches.get(leader) === (first ?? own)) this.firstFetches.delete(leader);
      throw error;
    });
  }

  private fetch(at: TopicPartition, offset: number, maxBytes: number, isolationLevel: number): Promise<Fetched> {
    const partitions = [{ partition: at.partition, fetchOffset: String(offset), maxBytes }];
    const request = { isolationLevel, maxWaitTime: 0, minBytes: 0, maxBytes, topics: [{ ...at, partitions }] };
    return this.atLeader(at, async (leader) => {
      const { responses } = (await this.onceConnected(leader, () => leader.fetch(request))) as {
        responses: { partitions: Fetched[] }[];
      };
      const fetched = responses[0]?.partitions[0];
      if (fetched) return fetched;
      // A broker answers so when the client is over its quota.
      throw new CkptError('unavailable', `Kafka at ${this.address} holds back its answers`, { transient: true });
    });
  }

  private async read(at: TopicPartition, offset: number, bytes: number, most: number): Promise<LogEntry[]> {
    let [size, level] = [bytes, COMMITTED];
    while (size <= LARGEST_FETCH) {
      const fetched = await this.fetch(at, offset, size, level);
      const entries = entriesOf(fetched, level === COMMITTED, offset, most);
      if (entries.length > 0 || offset >= Number(fetched.highWatermark)) return entries;
      if (level === COMMITTED && offset >= Number(fetched.lastStableOffset)) level = UNCOMMITTED;
      // Compaction leaves batches that are empty, or end early.
      else size *= 8;
    }
    return [];
  }

  log(at: TopicPartition): Log {
    return {
      bounds: async (): Promise<Bounds> => {
        const [start, stable, end] = await Promise.all([
          this.listOffset(at, EARLIEST),
          this.listOffset(at, LATEST, COMMITTED),
          this.listOffset(at, LATEST),
        ]);
        return { start, stable: Math.min(stable, end), end };
      },
      offsetAt: async (timestamp) => {
        const offset = await this.listOffset(at, Math.max(timestamp, 0));
        return offset < 0 ? undefined : offset;
      },
      read: (offset, bytes, most) => this.read(at, offset, bytes, most),
    };
  }

  async close(): Promise<void> {
    this.options.signal?.removeEventListener('abort', this.cut);
    this.cut();
    await this.cluster.disconnect();
  }
}
