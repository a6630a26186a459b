// A copy of a table that is being written. Each version is made by one file in its log, which comes after all that it names.
import { icebergVersionOf } from '../../../formats/tables/iceberg-metadata.ts';
import { sortedByPath } from '../../../stores/listing.ts';
import type { Entry } from '../../../stores/store.ts';
import { withoutSidecar } from '../../batch-log/log-folder.ts';
import { Snapshot } from '../../folder/snapshot.ts';
import type { Table } from './table.ts';

/** These may name a later version. Without them, a reader lists the log. */
const POINTERS = ['_delta_log/_last_checkpoint', 'metadata/version-hint.text'];

/** The version that a file of the log makes, or sums up. */
function versionOf({ kind, log }: Table, path: string): number | undefined {
  const own = withoutSidecar(path);
  if (!own.startsWith(`${log}/`)) return undefined;
  const name = own.slice(log.length + 1);
  if (kind === 'iceberg') return icebergVersionOf(name);
  const version = /^(?:\d{20}\.)?(\d{20})\./.exec(name)?.[1];
  return version === undefined ? undefined : Number(version);
}

/** A table is read through its tree, which must therefore show these files alone. */
function showing({ tree }: Snapshot, entries: Entry[]): Snapshot {
  return new Snapshot({ ...tree, stored: undefined, list: () => Promise.resolve(entries) }, entries);
}

/** The newest version that was listed and `isTooNew` does not hold of. Later data files stay, and no reader sees them. */
export async function tableAsOf(
  listed: Snapshot,
  table: Table,
  isTooNew: (version: Snapshot) => Promise<boolean>,
): Promise<Snapshot> {
  if (table.kind === 'hudi') return listed;
  const isOfAVersion = ({ path }: Entry): boolean => versionOf(table, path) !== undefined;
  // A listing is not taken at one instant, so it can show a version but not its files. A second one shows them.
  const named = (await listed.tree.list()).filter(
    (entry) => !isOfAVersion(entry) && !POINTERS.includes(withoutSidecar(entry.path)),
  );
  const log = listed.entries
    .filter(isOfAVersion)
    .map((entry) => ({ entry, version: versionOf(table, entry.path) ?? 0 }));
  for (const last of [...new Set(log.map(({ version }) => version))].sort((left, right) => right - left)) {
    const kept = log.filter(({ version }) => version <= last).map(({ entry }) => entry);
    const snapshot = showing(listed, sortedByPath([...named, ...kept]));
    if (!(await isTooNew(snapshot))) return snapshot;
  }
  return listed;
}
