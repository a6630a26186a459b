// Spark knows an input file by the text of its address, and a path without a file system gets that of fs.defaultFS.
import { isIP } from 'node:net';
import { namenodeOf, parseAddress, parseAuthority, sameAddress } from '../../formats/address.ts';
import { hostSpellings } from '../../formats/hosts.ts';
import type { StoreOptions } from '../store.ts';
import { rpcAddresses } from './addresses.ts';
import { loadHadoopConfig } from './hadoop-config.ts';

/** What a cluster's own jobs call its HDFS. */
export interface ClusterName {
  /** `hdfs://host:port`, or a nameservice. */
  uri: string;
  /** It is this machine's `fs.defaultFS`. A NameNode tells its name, but drops the usual port. */
  exact: boolean;
  /** For a nameservice: the settings by which a client finds its NameNodes. */
  failover: Record<string, string>;
}

/** The settings that define a nameservice, among any. */
export function failoverSettings(name: string, pairs: Iterable<readonly [string, string]>): Record<string, string> {
  const defines = (key: string): boolean =>
    [`dfs.ha.namenodes.${name}`, `dfs.client.failover.proxy.provider.${name}`].includes(key) ||
    `${key}.`.startsWith(`dfs.namenode.rpc-address.${name}.`);
  return Object.fromEntries([...pairs].filter(([key]) => defines(key)));
}

/** Undefined where nothing at hand tells. `ask` is there only for a NameNode that the user named. */
export async function clusterNameOf(
  address: string,
  { resolve = {} }: StoreOptions,
  ask?: (ip: string) => Promise<string | undefined>,
): Promise<ClusterName | undefined> {
  const typed = namenodeOf(address);
  const authority = parseAddress(typed ?? '')?.authority ?? '';
  const server = parseAuthority(authority);
  if (typed === undefined || !server) return undefined;
  const config = await loadHadoopConfig();
  const settings = config.keys().map((key) => [key, config.get(key) ?? ''] as const);
  const uri = namenodeOf(config.get('fs.defaultFS') ?? '') ?? '';
  const configured = parseAddress(uri)?.authority ?? '';
  const namesOf = (host: string): string[] =>
    hostSpellings(resolve[host.toLowerCase()] ?? host).concat(hostSpellings(host));
  const port = server.port ?? 8020;
  const isDefault = (host: string): boolean =>
    uri !== '' &&
    rpcAddresses(config, configured).some(
      (each) => each.port === port && namesOf(each.host).some((name) => namesOf(host).includes(name)),
    );
  const own = { uri, exact: true, failover: failoverSettings(configured, settings) };
  if (sameAddress(typed, uri) || isDefault(server.host)) return own;
  const failover = failoverSettings(authority, settings);
  if (Object.keys(failover).length > 0) return { uri: typed, exact: false, failover };
  const host = isIP(server.host) === 0 ? undefined : await ask?.(server.host);
  if (host === undefined) return undefined;
  return isDefault(host) ? own : { uri: `hdfs://${host}:${port}`, exact: false, failover: {} };
}
