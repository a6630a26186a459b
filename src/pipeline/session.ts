import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileSystemKey, parseAddress } from '../formats/address.ts';
import { kindOf } from '../checkpoint/kinds/index.ts';
import { isArchive } from '../containers/archive/names.ts';
import { interrupted } from '../stores/failures.ts';
import type { ClusterName } from '../stores/hdfs/cluster-name.ts';
import type { Brokers } from '../stores/kafka/brokers.ts';
import { openBrokers } from '../stores/kafka/index.ts';
import { locate, type Location } from '../stores/location.ts';
import { openStore } from '../stores/open-store.ts';
import { DEFAULT_CONCURRENCY, type Store, type StoreOptions } from '../stores/store.ts';
import { folderTree, type Tree } from '../stores/tree.ts';
import { cached } from '../support/cached.ts';
import { CkptError, messageOf } from '../support/errors.ts';
import type { Progress, ProgressListener } from '../support/progress.ts';
import { redactError, redactReport, redactText } from '../support/secrets.ts';
import { Caveats } from './caveats.ts';

const TIDY_TIMEOUT = 15_000;

/** What every operation takes. */
export interface OperationOptions extends StoreOptions {
  onProgress?: ProgressListener;
  /** Leave secrets readable in reports, errors and log lines. */
  showSecrets?: boolean;
  /** The command line that stands for this call, without `ckpt`. An unfinished change names it as what finishes it. */
  typed?: readonly string[];
}

/** A location that the user named, with its store. */
export interface Place {
  location: Location;
  store: Store;
}

/** The stores that one operation has opened. */
export class Session {
  readonly concurrency: number;
  private readonly stores = new Map<string, Promise<Store>>();
  private readonly kafkas = new Map<string, Promise<Brokers>>();
  private readonly archives: Tree[] = [];

  constructor(readonly options: OperationOptions) {
    this.concurrency = options.concurrency ?? DEFAULT_CONCURRENCY;
    if (!Number.isInteger(this.concurrency) || this.concurrency < 1) {
      throw new CkptError('usage', '--concurrency takes a whole number of 1 or more');
    }
  }

  async place(text: string): Promise<Place> {
    this.options.signal?.throwIfAborted();
    const location = await locate(text);
    // One gateway can lead to several clusters.
    const key = fileSystemKey(location) + (location.gatewayPrefix ?? '');
    return { location, store: await cached(this.stores, key, () => openStore(location, this.options)) };
  }

  /** A folder or an archive. In an archive a checkpoint is looked for below any top folders, unless `plain`. */
  async tree(text: string, { plain = false } = {}): Promise<Tree> {
    const { location, store } = await this.place(text);
    if (!isArchive(location.path)) return folderTree(store, location.path);
    const { openArchive } = await import('../containers/archive/archive-tree.ts');
    this.progress({ phase: 'Reading the archive' });
    const tree = await openArchive(store, location.path, plain ? undefined : (entries) => !!kindOf(entries));
    this.archives.push(tree);
    return tree;
  }

  /** A Kafka cluster that the user named, with the path of its client.properties. */
  brokers(list: string, file: string | undefined): Promise<Brokers> {
    return cached(this.kafkas, JSON.stringify([list, file]), () => openBrokers(list, file, this.options));
  }

  /** Best-effort tidying, which must work after an abort too and so gets a store of its own. */
  async tidy(place: Place, work: (store: Store) => Promise<void>): Promise<void> {
    let own: Store | undefined;
    try {
      if (this.options.signal?.aborted) {
        const signal = AbortSignal.timeout(TIDY_TIMEOUT);
        // In an outage it would announce a wait of minutes, which it does not make.
        own = await openStore(place.location, { ...this.options, signal, onWarning: undefined });
      }
      await work(own ?? place.store);
    } catch (error) {
      this.log(`Could not tidy up at ${place.location.uri}: ${messageOf(error)}`);
    } finally {
      await own?.close();
    }
  }

  /** The folder at an address read from a checkpoint, only if it lies on a file system that the user named. */
  readonly reach = async (uri: string): Promise<Tree | undefined> => {
    const address = parseAddress(uri);
    const store = address && this.stores.get(fileSystemKey(address));
    return store && folderTree(await store, address.path || '/');
  };

  /** What jobs on the cluster at an address call its HDFS. That name then leads to the same store. */
  async clusterAt(uri: string | undefined): Promise<ClusterName | undefined> {
    const address = parseAddress(uri ?? '');
    if (uri === undefined || address?.scheme !== 'hdfs') return undefined;
    const store = this.stores.get(fileSystemKey(address));
    const { clusterNameOf } = await import('../stores/hdfs/cluster-name.ts');
    const name = await clusterNameOf(uri, this.options, (await store)?.hostNameOf);
    const key = fileSystemKey(parseAddress(name?.uri ?? '') ?? address);
    if (store && !this.stores.has(key)) this.stores.set(key, store);
    return name;
  }

  progress(progress: Progress): void {
    this.options.onProgress?.(progress);
  }

  log(line: string): void {
    this.options.onLog?.(line);
  }

  async pause(milliseconds: number): Promise<void> {
    await sleep(milliseconds, undefined, { signal: this.options.signal });
  }

  async close(): Promise<void> {
    await Promise.allSettled(this.archives.map(async (archive) => archive.close?.()));
    await Promise.allSettled(
      [...new Set(this.stores.values()), ...this.kafkas.values()].map(async (each) => (await each).close()),
    );
  }
}

function asCkptError(error: unknown, options: OperationOptions): CkptError {
  if (options.signal?.aborted) return interrupted(error);
  const known = error instanceof CkptError ? error : new CkptError('failed', messageOf(error), { cause: error });
  return options.showSecrets ? known : redactError(known);
}

/** Runs an operation: closes its stores, hides secrets in all that it gives out, and throws only `CkptError`. */
export async function withSession<Report>(
  options: OperationOptions,
  work: (session: Session) => Promise<Report>,
): Promise<Report> {
  const { onLog, showSecrets, signal } = options;
  // Each request in flight listens for the abort.
  if (signal) setMaxListeners(0, signal);
  const caveats = new Caveats(options);
  const log = showSecrets ? onLog : (line: string): void => onLog?.(redactText(line));
  const session = new Session({ ...options, onLog: log, onCaveat: caveats.add });
  try {
    const report = caveats.addedTo(await work(session));
    return showSecrets ? report : redactReport(report);
  } catch (error) {
    throw asCkptError(error, options);
  } finally {
    await session.close();
  }
}
