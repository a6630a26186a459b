import { CkptError } from '../support/errors.ts';
import type { Location } from './location.ts';
import type { Store, StoreOptions } from './store.ts';

/** The file system of a location. Each kind of store is loaded only when it is used. */
export async function openStore(location: Location, options: StoreOptions = {}): Promise<Store> {
  if (location.scheme !== 'file') throw new CkptError('unsupported', `${location.uri} cannot be reached`);
  return new (await import('./local/local-store.ts')).LocalStore(options);
}
