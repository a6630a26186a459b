import { Fault, readText } from '../../../formats/query/log-text.ts';
import { isSchemaLogEntry, sourceFolderIn } from '../../../formats/tables/delta-schema-log.ts';
import { pathsOf } from '../../../stores/tree.ts';
import type { Snapshot } from '../../folder/snapshot.ts';
import { LARGEST_METADATA } from './progress.ts';

/** A file in which a Delta source has recorded the checkpoint's own address. */
export interface SchemaLogEntry {
  path: string;
  text: string;
  sourceFolder: string;
  directory: string;
}

/** One that names no folder of a source is left to the search for addresses in unknown formats. */
export async function readSchemaLogs(snapshot: Snapshot): Promise<SchemaLogEntry[]> {
  const files = await snapshot.readAll(pathsOf(snapshot.files).filter(isSchemaLogEntry), LARGEST_METADATA);
  return [...files].flatMap(([path, bytes]) => {
    const text = readText(bytes);
    if (text instanceof Fault) return [];
    const sourceFolder = sourceFolderIn(text) ?? '';
    const directory = /^(.+)\/sources\/[^/]+$/s.exec(sourceFolder)?.[1];
    return directory === undefined ? [] : [{ path, text, sourceFolder, directory }];
  });
}
