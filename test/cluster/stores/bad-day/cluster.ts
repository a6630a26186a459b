import { randomBytes } from 'node:crypto';
import { cpSync, mkdirSync } from 'node:fs';
import { message, uint } from '../../../../src/formats/protobuf.ts';
import { Refusal } from '../../../../src/stores/hdfs/refusals.ts';
import { RpcConnection } from '../../../../src/stores/hdfs/rpc/rpc-connection.ts';
import { Network } from '../../../../src/stores/hdfs/rpc/wire.ts';
import { SUPERUSER, writeHadoopConfig, type Properties } from '../../rig/hadoop.ts';
import { httpRequest } from '../../rig/hdfs-files.ts';
import { createHome, daemonProperties, hdfsDaemons } from '../../rig/hdfs.ts';
import { haCluster } from '../../rig/high-availability.ts';
import { waitFor, workDirectory } from '../../rig/index.ts';
import { runJava, startJava } from '../../rig/java.ts';
import { s3At } from '../../rig/s3.ts';
import { assertPortFree } from '../../rig/server.ts';
import { Daemon } from './daemon.ts';

type NameNodeId = keyof typeof haCluster.namenodes;

/** How long a DataNode waits for a packet. It waits 5 s more for each DataNode behind it. */
export const DATANODE_TIMEOUT = 3000;
const DATANODE_IP = haCluster.namenodes.nn1.ip;

const sitesWith = (more: Properties) => ({
  'core-site.xml': {
    ...haCluster.sites['core-site.xml'],
    'hadoop.security.group.mapping': 'org.apache.hadoop.security.NullGroupsMapping',
  },
  'hdfs-site.xml': {
    ...haCluster.sites['hdfs-site.xml'],
    'dfs.replication': 3,
    'dfs.blocksize': '128m',
    'dfs.ls.limit': 1000,
    'dfs.client.socket-timeout': DATANODE_TIMEOUT,
    ...more,
  },
});

async function bean(origin: string, name: string) {
  const { body } = await httpRequest('GET', `${origin}/jmx?qry=Hadoop:service=${name}`);
  return JSON.parse(String(body)).beans[0];
}

/** What `hdfs haadmin` sends, without the start of a JVM. */
async function transition(id: NameNodeId, name: 'transitionToActive' | 'transitionToStandby'): Promise<void> {
  const network = new Network({ requestTimeout: 120_000 });
  const client = randomBytes(16);
  const wire = network.connect({ host: haCluster.namenodes[id].ip, port: 8020 });
  const connection = new RpcConnection(wire, 'org.apache.hadoop.ha.HAServiceProtocol', { client, user: SUPERUSER });
  const method = { name, request: message({ by: message({ source: uint(1) }).at(1) }), answer: message({}) };
  const answer = await connection
    .call({ client, id: 0, retry: 0 }, method, { by: { source: 1 } })
    .finally(() => network.close());
  if (answer instanceof Refusal) throw new Error(`${name} of ${id}: ${answer.message}`);
}

/** Two NameNodes, three DataNodes and an S3 server, each of which a test may pause or kill. */
export class FragileCluster {
  readonly uri = haCluster.uri;
  readonly hosts = haCluster.hosts;
  readonly s3 = s3At('127.0.3.2', 100);
  private readonly data = workDirectory('fragile-data');
  private readonly objects = workDirectory('s3-data');
  private activeId: NameNodeId = 'nn1';

  readonly nameNodes = { nn1: this.nameNode('nn1'), nn2: this.nameNode('nn2') };
  readonly dataNodes = [0, 1, 2].map((index) => this.dataNode(index));
  readonly s3Server = new Daemon('S3', async () => (await this.s3.start(this.objects)).process);
  private readonly daemons = [...Object.values(this.nameNodes), ...this.dataNodes, this.s3Server];

  get active(): Daemon {
    return this.nameNodes[this.activeId];
  }

  /** The tests' own view, through the active NameNode. */
  files(user?: string) {
    return haCluster.filesAt(this.activeId, user);
  }

  /** A new HADOOP_CONF_DIR for a client. */
  configDirectory(more: Properties = {}): string {
    return writeHadoopConfig(sitesWith(more));
  }

  async start(): Promise<void> {
    await assertPortFree(haCluster.namenodes.nn1.ip, 8020);
    mkdirSync(`${this.data}/edits`);
    await runJava((await this.programs('nn1', { 'dfs.ha.namenode.id': 'nn1' }))('namenode', '-format', '-force'));
    cpSync(`${this.data}/nn1/name`, `${this.data}/nn2/name`, { recursive: true });
    await this.heal();
    await createHome(this.files(SUPERUSER));
  }

  /** Returns once every server runs, one NameNode is active, and both have heard from all DataNodes. */
  async heal(): Promise<void> {
    await Promise.all(this.daemons.map((daemon) => daemon.revive()));
    await this.activate();
    for (const { ip } of Object.values(haCluster.namenodes)) {
      await waitFor(async () => {
        const { Safemode, LiveNodes } = await bean(`http://${ip}:9870`, 'NameNode,name=NameNodeInfo');
        const nodes = Object.values<{ remaining: number }>(JSON.parse(LiveNodes));
        return Safemode === '' && nodes.filter(({ remaining }) => remaining > 0).length === this.dataNodes.length;
      });
    }
  }

  /** Leaves no NameNode active, until `activate` gives the other one its turn. */
  async depose(how: 'kill' | 'standby'): Promise<void> {
    await (how === 'kill' ? this.active.kill() : transition(this.activeId, 'transitionToStandby'));
    this.activeId = this.activeId === 'nn1' ? 'nn2' : 'nn1';
  }

  activate(): Promise<void> {
    return transition(this.activeId, 'transitionToActive');
  }

  async stop(): Promise<void> {
    await Promise.all(this.daemons.map((daemon) => daemon.kill()));
  }

  private programs(name: string, own: Properties) {
    const properties = {
      ...daemonProperties(DATANODE_IP, `${this.data}/${name}`),
      'dfs.namenode.shared.edits.dir': `file://${this.data}/edits`,
      'dfs.namenode.acls.enabled': true,
      'dfs.namenode.fs-limits.min-block-size': 1024 * 1024,
      'dfs.ha.tail-edits.period': 1,
      // A NameNode that has just started would otherwise refuse to become active.
      'dfs.ha.nn.not-become-active-in-safemode': false,
      // A test counts the replicas that a write made, so HDFS must not add any meanwhile.
      'dfs.namenode.redundancy.interval.seconds': 3600,
      ...own,
    };
    return hdfsDaemons(sitesWith(properties), this.hosts);
  }

  private nameNode(id: NameNodeId): Daemon {
    return new Daemon(id, async () => {
      const running = startJava(id, (await this.programs(id, { 'dfs.ha.namenode.id': id }))('namenode'));
      await running.waitFor(() => transition(id, 'transitionToStandby').then(() => true), { intervalMs: 200 });
      return running;
    });
  }

  /** Its name is the address at which it takes blocks. Its ports are fixed, so a restart gives the same DataNode. */
  private dataNode(index: number): Daemon {
    const [address, web] = [`127.0.0.1:${19_870 + index}`, `${DATANODE_IP}:${9864 - index}`];
    return new Daemon(address, async () => {
      const program = await this.programs(`dn${index}`, {
        'dfs.datanode.address': address,
        'dfs.datanode.ipc.address': `127.0.0.1:${19_880 + index}`,
        'dfs.datanode.http.address': web,
      });
      const running = startJava(`dn${index}`, program('datanode'));
      const hasReported = async () => {
        const actors = JSON.parse((await bean(`http://${web}`, 'DataNode,name=DataNodeInfo')).BPServiceActorInfo);
        return actors.length === 2 && actors.every(({ ActorState }) => ActorState === 'RUNNING');
      };
      await running.waitFor(hasReported, { intervalMs: 200 });
      return running;
    });
  }
}
