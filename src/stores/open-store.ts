import { CkptError } from '../support/errors.ts';
import { shellWord } from '../support/shell.ts';
import type { Location } from './location.ts';
import { warningOfS3Flags } from './s3-flags.ts';
import type { Store, StoreOptions } from './store.ts';

/** The file system of a location. Each kind of store is loaded only when it is used. */
export async function openStore(location: Location, options: StoreOptions = {}): Promise<Store> {
  const isBucket = /^s3[an]?$/.test(location.scheme);
  return isBucket ? openBucket(location, options) : warningOfS3Flags(await openOther(location, options), options);
}

async function openOther(location: Location, options: StoreOptions): Promise<Store> {
  switch (location.scheme) {
    case 'file':
      return new (await import('./local/local-store.ts')).LocalStore(options);
    case 'hdfs':
    case 'webhdfs':
    case 'swebhdfs':
      return (await import('./hdfs/route.ts')).openHdfs(location, options);
    default: {
      const store = await throughHadoop(location, options);
      if (store) return store;
      throw new CkptError(
        'usage',
        `${location.scheme}:// is reached through the hadoop command, which is not on PATH`,
        {
          hint: `Run ckpt on a node of the cluster. Or write to a local folder with --as ${shellWord(location.uri)}, and copy that folder there with the store's own tool.`,
        },
      );
    }
  }
}

async function throughHadoop(location: Location, options: StoreOptions): Promise<Store | undefined> {
  if (!(await (await import('./hdfs/command/program.ts')).isOnPath('hadoop'))) return undefined;
  return (await import('./hdfs/command/index.ts')).openCommandStore(location, options);
}

/** Where the cluster's client holds the keys, only that client can read and write the objects. */
async function openBucket(location: Location, options: StoreOptions): Promise<Store> {
  const { clientEncryptionOf, clusterSettingsOf } = await import('./s3/cluster-settings.ts');
  const encryption = clientEncryptionOf(await clusterSettingsOf(location));
  const store = encryption && (await throughHadoop(location, options));
  if (!store) return new (await import('./s3/s3-store.ts')).S3Store(location, options);
  options.onLog?.(`Using the hadoop command for ${store.uri('')}, because of ${encryption.source}`);
  return warningOfS3Flags(store, options);
}
