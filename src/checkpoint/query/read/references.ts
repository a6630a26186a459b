import { namenodeOf, sameAddress } from '../../../formats/address.ts';
import type { Recorded, Reference } from '../../kinds/inspection.ts';
import type { Query } from './query.ts';
import { splitSchemaPath } from './state-layout.ts';

/** The folders that are not on a NameNode. */
export function foreignFolders<Folder extends { uri: string }>(
  folders: readonly Folder[],
  namenode: string | undefined,
): Folder[] {
  return folders.filter(({ uri }) => namenode === undefined || !sameAddress(namenodeOf(uri) ?? '', namenode));
}

/** A query records its own directory only in the addresses of Spark 4's schema files, and in Delta's schema logs. */
export function recordedDirectories({ operators, schemaLogs }: Query): Reference[] {
  const directories = new Map<string, Reference>();
  for (const { metadata } of operators) {
    for (const schemaPath of metadata?.schemaPaths ?? []) {
      const uri = splitSchemaPath(schemaPath)?.directory;
      if (uri === undefined || directories.has(uri)) continue;
      directories.set(uri, { uri, role: 'checkpoint', file: metadata?.path ?? '' });
    }
  }
  for (const { directory: uri, path: file } of schemaLogs) {
    if (!directories.has(uri)) directories.set(uri, { uri, role: 'checkpoint', file });
  }
  return [...directories.values()];
}

export async function recordedBy(query: Query): Promise<Recorded> {
  const folders = (await query.seenFiles()).flatMap((files) => files.folders);
  return {
    own: recordedDirectories(query).map(({ uri }) => uri),
    others: [...folders, ...(await query.opaque())].map(({ uri }) => uri),
  };
}
