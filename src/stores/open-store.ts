import { CkptError } from '../support/errors.ts';
import type { Location } from './location.ts';
import type { Store, StoreOptions } from './store.ts';

/** The file system of a location. Each kind of store is loaded only when it is used. */
export async function openStore(location: Location, options: StoreOptions = {}): Promise<Store> {
  switch (location.scheme) {
    case 'file':
      return new (await import('./local/local-store.ts')).LocalStore(options);
    case 'hdfs':
      return openHdfs(location, options);
    case 'webhdfs':
    case 'swebhdfs':
      return (await import('./webhdfs/connect.ts')).connectToEndpoint(location, options);
    case 's3':
    case 's3a':
    case 's3n':
      return new (await import('./s3/s3-store.ts')).S3Store(location, options);
  }
}

async function openHdfs(location: Location, options: StoreOptions): Promise<Store> {
  const found = await (await import('./webhdfs/connect.ts')).discoverEndpoint(location, options);
  if (found instanceof CkptError) throw found;
  return found;
}
