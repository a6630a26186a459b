import { BlockName, type LocatedBlock } from '../../../formats/hdfs/rpc-messages.ts';
import { CkptError } from '../../../support/errors.ts';
import { count } from '../../../support/units.ts';
import type { StoreOptions } from '../../store.ts';
import { Refusal, unrecoveredLease } from '../refusals.ts';
import { dataNodeFailure, type DataNodes } from './datanodes.ts';

/** How much of a block that is still being written may be read. As Hadoop's client does, it asks each replica in turn. */
export async function lengthOfOpenBlock(
  dataNodes: DataNodes,
  block: LocatedBlock,
  { uri, path }: { uri: string; path: string },
  { onCaveat }: StoreOptions,
): Promise<number> {
  const flushed = BlockName.decode(block.name).length;
  const addresses = dataNodes.ranked(block.dataNodes);
  let missing = 0;
  // After a NameNode's start, it knows the DataNodes of such a block only once they have reported.
  let passing = addresses.length === 0 && flushed > 0 ? 'none has reported its last block' : undefined;
  for (const address of addresses) {
    try {
      const answer = await dataNodes.visibleLength(address, block);
      if (!(answer instanceof Refusal)) {
        // After a DataNode's restart it is -1, until the lease is recovered.
        if (Number.isSafeInteger(answer.length)) return answer.length;
      } else if (answer.exception === 'ReplicaNotFoundException') missing++;
      else passing = answer.message;
    } catch (error) {
      if (!(error instanceof CkptError && error.transient)) throw error;
      dataNodes.blame(address);
      passing = error.message;
    }
  }
  if (passing !== undefined) {
    throw dataNodeFailure(`No DataNode tells the length of ${uri}, which is still open: ${passing}`);
  }
  if (missing < addresses.length) throw unrecoveredLease(uri, path);
  if (flushed > 0) {
    onCaveat?.({
      message: `No DataNode has the last block of ${uri}, which held at least ${count(flushed, 'byte')}. The file is read without it, as Spark would read it.`,
      hint: 'If a DataNode is down, start it and run the command again.',
    });
  }
  return 0;
}
