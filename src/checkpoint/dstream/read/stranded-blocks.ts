import { amountOf, type Block } from './block-log.ts';
import type { Metadata } from './metadata.ts';

/**
 * A graceful stop closes the block log first. The last blocks then get no batch, while empty batches go on and save
 * their state. On resuming, Spark gives those blocks to the first batch that it finds unlogged; if that batch's state
 * is already saved, it never reads them.
 */
export interface Stranded {
  blocks: Block[];
  /** The last batch whose state was saved without them. */
  savedAt: number;
}

export function strandedBlocks({ loaded, log }: Pick<Metadata, 'loaded' | 'log'>): Stranded | undefined {
  // A torn log has lost its end, and the batch that took the blocks with it.
  if (!loaded || log.unreadable.length > 0 || log.torn.some(({ file }) => file === log.lastFile?.file))
    return undefined;
  const savedAt = loaded.rdds.reduce((latest, { time }) => Math.max(latest, time), -Infinity);
  const blocks = [...log.unallocated.values()].filter(({ segment, shards }) => segment ?? shards);
  const isRunAgain = savedAt >= loaded.firstBatch && savedAt > (log.lastAllocated ?? -Infinity);
  return isRunAgain && blocks.length > 0 ? { blocks, savedAt } : undefined;
}

export function describeStranded({ blocks }: Stranded): string {
  return `The job was stopped before it gave ${amountOf(blocks)} to a batch.`;
}
