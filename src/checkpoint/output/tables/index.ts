import type { Tree } from '../../../stores/tree.ts';
import { readDeltaTable } from './delta.ts';
import { readHudiTable } from './hudi.ts';
import { readIcebergTable } from './iceberg.ts';
import type { Table } from './table.ts';

export { DELTA_LOG } from './delta.ts';
export type { Table } from './table.ts';

/**
 * Undefined if the folder is no table. It lists only the table's log, if the tree has `stored`. Delta and Hudi come
 * first, since either can keep Iceberg's metadata as well, for readers.
 */
export async function readTable(tree: Tree, queryId: string | undefined): Promise<Table | undefined> {
  return (await readDeltaTable(tree, queryId)) ?? (await readHudiTable(tree)) ?? readIcebergTable(tree, queryId);
}
