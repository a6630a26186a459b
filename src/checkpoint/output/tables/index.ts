import type { Tree } from '../../../stores/tree.ts';
import type { Finding } from '../../findings/finding.ts';
import { DELTA_LOG, readDeltaTable } from './delta.ts';
import { HUDI_LOG, readHudiTable } from './hudi.ts';
import { ICEBERG_LOG, readIcebergTable } from './iceberg.ts';
import type { Table } from './table.ts';

export { DELTA_LOG };
export type { Table } from './table.ts';

export const TABLE_NAMES: Readonly<Record<Table['kind'], string>> = {
  delta: 'Delta',
  iceberg: 'Iceberg',
  hudi: 'Hudi',
};

/** Whether a finding compares the checkpoint with a table's log, which ckpt never changes. */
export function isOfATable({ code, path }: Finding): boolean {
  return ['sink-ahead', 'log-gap'].includes(code) && [DELTA_LOG, ICEBERG_LOG, HUDI_LOG].includes(path ?? '');
}

/**
 * Undefined if the folder is no table. It lists only the table's log, if the tree has `stored`. Delta and Hudi come
 * first, since either can keep Iceberg's metadata as well, for readers.
 */
export async function readTable(tree: Tree, queryId: string | undefined): Promise<Table | undefined> {
  return (await readDeltaTable(tree, queryId)) ?? (await readHudiTable(tree)) ?? readIcebergTable(tree, queryId);
}
