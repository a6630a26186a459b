import { asObject, children, field, parseJava, writeJava, type JavaStream } from '../../../formats/java/index.ts';
import { LIMITS } from '../../../formats/limits.ts';
import { writeLog } from '../../../formats/write-ahead-log.ts';
import type { Finding } from '../../findings/finding.ts';
import { isBlockInfo } from '../read/block-log.ts';
import { readLogGaps } from '../read/log-gaps.ts';
import type { Metadata } from '../read/metadata.ts';
import { describeStranded, strandedBlocks } from '../read/stranded-blocks.ts';

/** Takes the blocks out of an `ArrayBuffer` (Scala 2.11 and 2.12) or of a collection's proxy (2.13). */
function removeBlocks({ nodes }: JavaStream): void {
  for (const node of nodes) {
    if (node.kind === 'array') node.elements = node.elements.map((element) => (isBlockInfo(element) ? null : element));
    for (const data of asObject(node)?.data ?? []) {
      const size = data.descriptor.fields.findIndex(({ name }) => name === 'size0');
      if (size >= 0) data.values[size] = 0;
      // A proxy writes its length and then its elements.
      const isProxy = data.descriptor.name.endsWith('.DefaultSerializationProxy');
      if (isProxy && data.annotation.some(isBlockInfo)) data.annotation = [{ kind: 'block', bytes: Buffer.alloc(4) }];
    }
  }
}

/**
 * The event that the stop kept Spark from logging: that the batch at `time` was empty. It is made from one of the
 * job's own, whose classes are those of its Spark and Scala. Undefined if that has a form which we do not know.
 */
export function emptyAllocation(model: Buffer, time: number): Buffer | undefined {
  const stream = parseJava(model);
  removeBlocks(stream);
  const millis = asObject(field(stream.contents[0], 'time'))?.data.at(-1)?.values;
  if (!millis) return undefined;
  millis[0] = BigInt(time);
  const bytes = writeJava(stream);
  return parseJava(bytes).nodes.some((node) => children(node).some(isBlockInfo)) ? undefined : bytes;
}

/** Logs the batch that the stop left unlogged, so that Spark gives the stranded blocks to the next. */
export async function rescueBlocks(metadata: Metadata, replace: Map<string, Buffer>): Promise<Finding[]> {
  const { lastAllocation, lastFile } = metadata.log;
  const stranded = strandedBlocks(metadata);
  const event = stranded && lastAllocation && emptyAllocation(lastAllocation, stranded.savedAt);
  if (!event || !lastFile || (await readLogGaps(metadata)).loss !== undefined) return [];
  const path = lastFile.file;
  const log = replace.get(path) ?? (await metadata.snapshot.read(path, LIMITS.metadataBytes));
  replace.set(path, Buffer.concat([log, writeLog([event])]));
  const message = `${describeStranded(stranded)} An empty batch is added to the log, so that Spark gives them to the next.`;
  return [{ code: 'not-drained', severity: 'warning', path, message }];
}
