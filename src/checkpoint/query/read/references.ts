import { namenodeOf, sameAddress } from '../../../formats/address.ts';
import { DEFAULT_CONCURRENCY } from '../../../stores/store.ts';
import { pathsOf } from '../../../stores/tree.ts';
import { inParallel } from '../../../support/parallel.ts';
import { withoutSidecar } from '../../batch-log/log-folder.ts';
import { isFileSource } from './sources.ts';
import type { Recorded, Reference } from '../../kinds/checkpoint.ts';
import type { Query } from './query.ts';
import { splitSchemaPath } from './state-layout.ts';

/** Those that Databricks and MapR write without a host come last. */
const FILE_SYSTEM_URI =
  /(?:(?:s?(?:web)?hdfs|viewfs|s3[an]?|gs|abfss?|wasbs?|adl|oss|o3?fs|cosn?|obs|alluxio):\/|dbfs:|maprfs:)\/[^\s"'\\,;<>\p{Cc}\ufffd]+/giu;
const SPARKS_OWN = /^(metadata$|(offsets|commits|state)\/)/;
const LONGEST_URI = 1024;
const MOST_IN_A_FILE = 100;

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

/** The file system addresses in text of an unknown format. */
function addressesIn(text: string): string[] {
  return [...new Set(text.replaceAll('\\/', '/').match(FILE_SYSTEM_URI))];
}

/** Addresses in the offsets of sources that ckpt does not know. */
function offsetReferences({ sources, progress }: Query): Reference[] {
  const file = `offsets/${progress.planned ?? 0}`;
  return sources.flatMap(({ offset = '' }) => addressesIn(offset).map((uri) => ({ uri, role: 'input', file })));
}

async function addressesInFile({ snapshot }: Query, file: string): Promise<Reference[]> {
  const found = new Set<string>();
  let carried = '';
  for await (const chunk of (await snapshot.open(file)).chunks) {
    const text = carried + chunk.toString();
    // An address at the very end may go on in the next chunk.
    carried = /[^\s"']*$/.exec(text.slice(-LONGEST_URI))?.[0] ?? '';
    for (const uri of addressesIn(text.slice(0, text.length - carried.length))) {
      const isNew =
        found.size < MOST_IN_A_FILE || ![...found].some((known) => known.split('/')[2] === uri.split('/')[2]);
      if (isNew) found.add(uri);
    }
  }
  const role = file.startsWith('sources/') ? 'input' : 'output';
  return [...new Set([...found, ...addressesIn(carried)])].map((uri) => ({ uri, role, file }));
}

/** Addresses in the offsets and the files of sources and sinks whose format is their own. */
export async function readOpaqueReferences(query: Query): Promise<Reference[]> {
  const { snapshot, sources, schemaLogs } = query;
  const fileLogs = sources.filter(isFileSource).flatMap(({ log }) => [...pathsOf(log.files), ...log.others]);
  const known = new Set([...fileLogs, ...pathsOf(schemaLogs)]);
  const paths = pathsOf(snapshot.files).filter(
    (path) => !SPARKS_OWN.test(path) && !known.has(path) && withoutSidecar(path) === path,
  );
  // People also keep their output, or other things, below a checkpoint.
  const read = paths.filter(
    (path) => /^(sources|sinks)\//.test(path) || (snapshot.entry(path)?.size ?? 0) <= 64 * LONGEST_URI,
  );
  snapshot.expectReads(read);
  const inFiles = await inParallel(read, DEFAULT_CONCURRENCY, (file) => addressesInFile(query, file));
  const all = [...offsetReferences(query), ...inFiles.flat().reverse()];
  return [...new Map(all.toReversed().map((reference) => [reference.uri, reference])).values()].reverse();
}

export async function recordedBy(query: Query): Promise<Recorded> {
  const folders = (await query.seenFiles()).flatMap((files) => files.folders);
  return {
    own: recordedDirectories(query).map(({ uri }) => uri),
    others: [...folders, ...(await query.opaque())].map(({ uri }) => uri),
  };
}
