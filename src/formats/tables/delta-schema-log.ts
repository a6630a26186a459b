// A Delta source with `schemaTrackingLocation` keeps `_schema_log_<table>/N` in the checkpoint: "v1", and a line of JSON.
import { asString, parseJson } from '../query/log-text.ts';

const SOURCE_FOLDER = /("sourceMetadataPath"\s*:\s*)("[^"\\]*(?:\\.[^"\\]*)*")/;

export function isSchemaLogEntry(path: string): boolean {
  return /(?:^|\/)_schema_log_[^/]+\/\d+$/.test(path);
}

/** The address of the checkpoint's `sources/N`. Delta refuses to start unless it is the very text that Spark gives it. */
export function sourceFolderIn(entry: string): string | undefined {
  return asString(parseJson(SOURCE_FOLDER.exec(entry)?.[2] ?? ''));
}

export function withSourceFolder(entry: string, uri: string): string {
  // Hadoop prints an address without a host with one slash.
  const printed = uri.replace(/^([a-z][\w+.-]*):\/\/\//i, '$1:/');
  return entry.replace(SOURCE_FOLDER, (_, key: string) => key + JSON.stringify(printed));
}
