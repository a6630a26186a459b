// The one place that chooses how HDFS is reached. Each client is loaded only when it is used.
import { CkptError, hasCode, messageOf } from '../../support/errors.ts';
import type { Location } from '../location.ts';
import { Outage } from '../outage.ts';
import { retrying } from '../retry.ts';
import type { Store, StoreOptions } from '../store.ts';
import { isOnPath } from './command/program.ts';
import { type HadoopConfig, loadHadoopConfig } from './hadoop-config.ts';
import { refusalOf } from './refusals.ts';
import type { Route } from './rpc/connect.ts';

export async function openHdfs(location: Location, options: StoreOptions): Promise<Store> {
  if (location.scheme !== 'hdfs') return (await import('./web/connect.ts')).connectToEndpoint(location, options);
  const hostNameOf: Store['hostNameOf'] = async (ip) => (await import('./web/host-name.ts')).askHostName(ip, options);
  return Object.assign(await chooseRoute(location, options), { hostNameOf });
}

/** HDFS's own protocol, else WebHDFS, else the hdfs command. */
async function chooseRoute(location: Location, options: StoreOptions): Promise<Store> {
  const config = await loadHadoopConfig();
  const { hdfsVia, onLog } = options;
  const openOther = (route?: Route): Promise<Store> => openWebHdfsOrCommand(location, config, options, route);
  if (hdfsVia === 'webhdfs' || hdfsVia === 'cli') return openOther();
  const passOver = (reason: string): void =>
    onLog?.(`Going on without HDFS's own protocol for hdfs://${location.authority}: ${reason}`);
  const login = hdfsVia ? undefined : loginOfCluster(config);
  if (login !== undefined) {
    passOver(login);
    return openOther();
  }

  const { findRoute } = await import('./rpc/connect.ts');
  const find = (): Promise<Route> => findRoute(location.authority, config, options);
  const { openRpcStore } = await import('./rpc/rpc-store.ts');
  const storeOn = (route: Route): Promise<Store> =>
    openRpcStore(route, hdfsVia ? undefined : () => openOther(route), options);
  let route: Route;
  try {
    route = await find();
  } catch (ownError) {
    if (!(ownError instanceof CkptError) || ['interrupted', 'usage'].includes(ownError.code)) throw ownError;
    // WebHDFS would meet the same failover or start-up, and then be kept for the whole run.
    if (ownError instanceof Outage && refusalOf(ownError)) return storeOn(await retrying(options, find));
    if (hdfsVia) throw ownError;
    passOver(ownError.message);
    const other = await openOther().catch((error: unknown) => {
      if (!hasCode(error, 'unreachable')) throw error;
      // A NameNode that answers, but is on standby, is worth waiting for.
      if (ownError.transient && refusalOf(ownError)) return undefined;
      const hint = ownError.code === 'denied' ? ownError.hint : error.hint;
      throw new CkptError(
        ownError.code === 'denied' ? 'denied' : 'unreachable',
        `${ownError.message}. ${error.message}`,
        { hint },
      );
    });
    if (other) return other;
    route = await retrying(options, find);
  }
  return storeOn(route);
}

/** Why the cluster must be told who we are in a way that only Hadoop's client or WebHDFS knows. */
function loginOfCluster(config: HadoopConfig): string | undefined {
  if (wantsKerberos(config)) return 'the cluster uses Kerberos';
  const variable = ['HADOOP_TOKEN_FILE_LOCATION', 'HADOOP_PROXY_USER'].find((name) => process.env[name]);
  return variable && `${variable} is set`;
}

async function openWebHdfsOrCommand(
  location: Location,
  config: HadoopConfig,
  options: StoreOptions,
  route: Route | undefined,
): Promise<Store> {
  // A secure cluster may leave WebHDFS open, where files would be written as the login user and not as the ticket's.
  const usesTickets = wantsKerberos(config) && !process.env.HADOOP_TOKEN_FILE_LOCATION;
  const prefersCommand = usesTickets || Boolean(process.env.HADOOP_PROXY_USER);
  const via = options.hdfsVia ?? (prefersCommand && (await isOnPath('hdfs')) ? 'cli' : undefined);
  if (via !== 'cli') {
    const found = await (await import('./web/connect.ts')).discoverEndpoint(location, options);
    const problem = found instanceof CkptError ? found : await otherFileSystem(found, route);
    if (!problem) return found as Store;
    if (via === 'webhdfs' || !(await isOnPath('hdfs'))) throw problem;
    options.onLog?.(`Using the hdfs command: ${messageOf(problem)}`);
  }
  return (await import('./command/index.ts')).openCommandStore(location, options);
}

/** The web port may have been a guess, and one host can run two NameNodes. */
async function otherFileSystem(web: Store, route: Route | undefined): Promise<CkptError | undefined> {
  if (!route) return undefined;
  const roots = [await route.lister.stat('/'), await web.stat('/'), await route.lister.stat('/')];
  const [before, seen, after] = roots.map((root) => root?.modified);
  if (seen === before || seen === after) return undefined;
  await web.close();
  return new CkptError(
    'unreachable',
    `The WebHDFS server that was found for ${web.uri('')} shows another root folder`,
    {
      hint: "Point HADOOP_CONF_DIR at that cluster's configuration.",
    },
  );
}

function wantsKerberos(config: HadoopConfig): boolean {
  return config.get('hadoop.security.authentication')?.toLowerCase() === 'kerberos';
}
