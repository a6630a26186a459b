import type { WriterBatches } from './delta-log.ts';

/** A finished write: `<time>.commit`, or from Hudi 1.0 on `<time>_<time>.commit`. Their names sort by age. */
export function isHudiCommit(name: string): boolean {
  return /^\d+(?:_\d+)?\.(?:commit|deltacommit|replacecommit)$/.test(name);
}

/**
 * The streaming sink keeps `{"<writer>":"<batch>"}` as a string in a commit's extra metadata. That is JSON before
 * Hudi 1.0, where its quotes are escaped, and uncompressed Avro since.
 */
export function parseHudiBatches(commit: Buffer): WriterBatches {
  const start = commit.lastIndexOf('_hudi_streaming_sink_checkpoint');
  const text = start < 0 ? '' : commit.toString('utf8', start, start + 4096).replaceAll('\\"', '"');
  const [, writer, batch] = /\{"([^"]+)":"(\d+)"\}/.exec(text) ?? [];
  return new Map(writer === undefined ? [] : [[writer, Number(batch)]]);
}
