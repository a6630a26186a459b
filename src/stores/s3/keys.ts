import { CkptError } from '../../support/errors.ts';
import { checkListedName, sortedByPath } from '../listing.ts';
import type { Entry } from '../store.ts';
import type { Bucket } from './bucket.ts';
import { stateInListing } from './metadata.ts';
import { ListObjectsV2Command } from './sdk.ts';

/** How EMRFS marks a folder. S3A and ckpt write `name/`. */
export const EMRFS_MARKER = '_$folder$';

export interface Key extends Omit<Entry, 'path' | 'kind'> {
  key: string;
}

export function prefixOf(path: string): string {
  return path === '/' ? '' : `${path.slice(1)}/`;
}

/** The keys that start with a prefix. In a shallow listing, each folder is one key that ends in a slash. */
export async function listKeys(
  bucket: Bucket,
  path: string,
  prefix: string,
  { shallow = false, limit = Infinity } = {},
): Promise<Key[]> {
  const keys: Key[] = [];
  let token: string | undefined;
  do {
    const command = new ListObjectsV2Command({
      Bucket: bucket.name,
      Prefix: prefix,
      Delimiter: shallow ? '/' : undefined,
      MaxKeys: Math.min(limit, 1000),
      ContinuationToken: token,
      // XML cannot carry every character of a key.
      EncodingType: 'url',
    });
    const page = await bucket.call(path, (client, options) => client.send(command, options));
    const decode = (text = ''): string =>
      page.EncodingType === 'url' ? decodeURIComponent(text.replaceAll('+', ' ')) : text;
    for (const { Key, Size = 0, LastModified, ETag, StorageClass } of page.Contents ?? []) {
      const modified = LastModified?.getTime() ?? 0;
      keys.push({ key: decode(Key), size: Size, modified, ...stateInListing(ETag, StorageClass, modified) });
    }
    for (const { Prefix } of page.CommonPrefixes ?? []) keys.push({ key: decode(Prefix), size: 0, modified: 0 });
    if (page.IsTruncated && keys.length < limit && [undefined, token].includes(page.NextContinuationToken)) {
      throw new CkptError('unsupported', `The listing of ${bucket.uri(path)} is cut short, with no way to its rest`, {
        hint: 'This store does not implement ListObjectsV2.',
      });
    }
    token = page.IsTruncated ? page.NextContinuationToken : undefined;
  } while (token !== undefined && keys.length < limit);
  return keys;
}

/** The tree that the keys below a prefix stand for, with the folders that they only imply. */
export function entriesOf(keys: readonly Key[], prefix: string, folderUri: string): Entry[] {
  const entries = new Map<string, Entry>();
  const add = (entry: Entry): void => {
    const other = entries.get(entry.path);
    if (other && other.kind !== entry.kind && other.size + entry.size > 0) {
      throw new CkptError('unsupported', `${folderUri} holds both a file and a folder named ${entry.path}`, {
        hint: 'No file system can hold both. Remove or rename one.',
      });
    }
    // Some tools mark a folder with an empty object of the same name.
    if (other?.kind !== 'directory') entries.set(entry.path, entry);
  };

  for (const { key, size, modified, ...state } of keys) {
    if (!key.startsWith(prefix)) checkListedName('..', folderUri, key);
    const relative = key.slice(prefix.length);
    const isMarker = relative.endsWith('/') || (size === 0 && relative.endsWith(EMRFS_MARKER));
    if (relative === '' || relative === EMRFS_MARKER) continue;
    const names = (isMarker ? relative.replace(/\/?_\$folder\$$|\/$/, '') : relative).split('/');
    names.forEach((name, index) => {
      checkListedName(name, folderUri, relative);
      const path = names.slice(0, index + 1).join('/');
      const isFile = !isMarker && index === names.length - 1;
      add(isFile ? { path, kind: 'file', size, modified, ...state } : { path, kind: 'directory', size: 0, modified });
    });
  }
  return sortedByPath([...entries.values()]);
}
