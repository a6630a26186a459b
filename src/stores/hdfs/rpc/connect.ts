import { randomBytes } from 'node:crypto';
import { ChunkCrcs } from '../../../formats/hdfs/chunk-crcs.ts';
import { GET_FILE_INFO, GET_SERVER_DEFAULTS, type ServerDefaults } from '../../../formats/hdfs/rpc-messages.ts';
import { CkptError } from '../../../support/errors.ts';
import type { StoreOptions } from '../../store.ts';
import { rpcAddresses } from '../addresses.ts';
import type { HadoopConfig } from '../hadoop-config.ts';
import { hadoopUser } from '../user.ts';
import { blockSizeOf, umaskOf } from '../write-settings.ts';
import { DataNodes } from './datanodes.ts';
import { Folders } from './folders.ts';
import { Lister } from './lister.ts';
import { NameNode } from './namenode.ts';
import { Reader } from './reader.ts';
import { Network } from './wire.ts';
import { Writer } from './writer.ts';

const DATANODE_TIMEOUT = 60_000;

export interface Blocks {
  reader: Reader;
  writer: Writer;
}

export interface Route {
  network: Network;
  nameNode: NameNode;
  lister: Lister;
  folders: Folders;
  /** Or the reason why the DataNodes are closed to us. */
  blocks: Blocks | string;
}

function protectsTransfers(config: HadoopConfig, { encryptsTransfers }: ServerDefaults): boolean {
  const wantsTls = config.get('dfs.http.policy')?.toUpperCase() === 'HTTPS_ONLY';
  return encryptsTransfers || wantsTls || Boolean(config.get('dfs.data.transfer.protection'));
}

/** Throws the reason if no NameNode takes our calls. */
export async function findRoute(authority: string, config: HadoopConfig, options: StoreOptions): Promise<Route> {
  const uri = (path: string): string => `hdfs://${authority}${path}`;
  const addresses = rpcAddresses(config, authority);
  if (addresses.length === 0) throw new CkptError('unreachable', `No dfs.namenode.rpc-address is set for ${uri('')}`);
  const fileSystem = { addresses, user: hadoopUser(options), client: randomBytes(16), uri };
  const network = new Network(options);
  const nameNode = new NameNode(network, fileSystem);
  // Unlike the defaults, the root's status is refused by a standby.
  const { defaults } = await nameNode
    .probe(GET_FILE_INFO, { path: '/' })
    .then(() => nameNode.probe(GET_SERVER_DEFAULTS, {}))
    .catch((error: unknown) => {
      network.close();
      throw error;
    });
  const umask = umaskOf(config) ?? 0;
  const lister = new Lister(nameNode, options.concurrency);
  const route = { network, nameNode, lister, folders: new Folders(nameNode, lister, umask) };
  const crcs = ChunkCrcs.of(defaults.checksumType, defaults.chunkSize);
  if (!crcs) return { ...route, blocks: 'the cluster keeps no CRCs' };
  if (protectsTransfers(config, defaults)) return { ...route, blocks: 'the cluster encrypts its transfers' };

  const byHostName = config.get('dfs.client.use.datanode.hostname')?.toLowerCase() === 'true';
  const timeout = Number(config.get('dfs.client.socket-timeout')) || DATANODE_TIMEOUT;
  const dataNodes = new DataNodes(network, fileSystem, { byHostName, timeout });
  // As for Hadoop's client, this node's settings come before the NameNode's.
  const blockSize = blockSizeOf(config, defaults.blockSize);
  const replication = Number(config.get('dfs.replication')) || defaults.replication;
  const writer = new Writer(
    nameNode,
    dataNodes,
    { blockSize, replication, umask, crcs, timeout: network.timeout },
    options,
  );
  return { ...route, blocks: { reader: new Reader(nameNode, dataNodes, options), writer } };
}
