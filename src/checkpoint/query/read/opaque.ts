// Addresses in formats that only a source or a sink itself knows.
import { DEFAULT_CONCURRENCY } from '../../../stores/store.ts';
import { pathsOf } from '../../../stores/tree.ts';
import { inParallel } from '../../../support/parallel.ts';
import { withoutSidecar } from '../../batch-log/log-folder.ts';
import { isFileSource, type Source } from './sources.ts';
import type { Reference } from '../../kinds/inspection.ts';
import { type Snapshot } from '../../folder/snapshot.ts';
import { type Progress } from './progress.ts';
import { type SchemaLogEntry } from './schema-logs.ts';

/** Those that Databricks and MapR write without a host come last. */
const FILE_SYSTEM_URI =
  /(?:(?:s?(?:web)?hdfs|viewfs|s3[an]?|gs|abfss?|wasbs?|adl|oss|o3?fs|cosn?|obs|alluxio):\/|dbfs:|maprfs:)\/[^\s"'\\,;<>\p{Cc}\ufffd]+/giu;
const SPARKS_OWN = /^(metadata$|(offsets|commits|state)\/)/;
const LONGEST_URI = 1024;
const MOST_IN_A_FILE = 100;

interface Listed {
  snapshot: Snapshot;
  progress: Progress;
  sources: Source[];
  schemaLogs: SchemaLogEntry[];
}

/** The file system addresses in text of an unknown format. */
function addressesIn(text: string): string[] {
  return [...new Set(text.replaceAll('\\/', '/').match(FILE_SYSTEM_URI))];
}

/** Addresses in the offsets of sources that ckpt does not know. */
function offsetReferences({ sources, progress }: Listed): Reference[] {
  const file = `offsets/${progress.planned ?? 0}`;
  return sources.flatMap(({ offset = '' }) => addressesIn(offset).map((uri) => ({ uri, role: 'input', file })));
}

async function addressesInFile({ snapshot }: Listed, file: string): Promise<Reference[]> {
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
export async function readOpaqueReferences(query: Listed): Promise<Reference[]> {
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
