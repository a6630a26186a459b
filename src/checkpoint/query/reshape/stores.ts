// What each operator stores, and which part of a stored key decides its partition.
import { Fault } from '../../../formats/query/log-text.ts';
import { parseStateSchema, type StateSchema } from '../../../formats/query/state-schema.ts';
import { LARGEST_METADATA } from '../read/progress.ts';
import type { Query } from '../read/query.ts';
import { JOIN_STORES, type Operator } from '../read/state-layout.ts';
import { refusal, STRICT_SETTING } from './shape.ts';

/** One store of one operator, as `Store` in spark/Plan.scala describes it. */
export interface StorePlan {
  operator: number;
  name: string;
  key: string;
  value: string;
  hashedColumns: number;
  prefixColumns: number;
  mayHashFewer: boolean;
  from: number;
  to: number;
}

type Keying = 'whole key' | 'session' | 'join' | 'global';

const SESSION = 'sessionWindowStateStoreSaveExec';
const JOIN = 'symmetricHashJoin';
/** The operators that have been run, by the names that Spark 4 records. */
const KNOWN = [
  ...['stateStoreSave', 'dedupe', 'dedupeWithinWatermark', 'flatMapGroupsWithState', 'applyInPandasWithState'],
  ...['globalLimit', 'transformWithStateExec', SESSION, JOIN],
];

export function nameOf({ id, metadata }: Operator): string {
  return `operator ${id}${metadata?.name === undefined ? '' : ` (${metadata.name})`}`;
}

/** `transformWithState`, and a join from format 3 on, keep several kinds of rows in one store. */
export function hasColumnFamilies({ metadata }: Operator): boolean {
  return metadata?.path.includes('/v2/') ?? false;
}

async function readSchema({ snapshot }: Query, operator: Operator, store: string): Promise<StateSchema> {
  const path = `state/${operator.id}/0/${store === 'default' ? '' : `${store}/`}_metadata/schema`;
  if (!snapshot.entry(path)) {
    const hint = 'Spark writes it from 3.1 on. Let the query run one batch on such a Spark first.';
    throw refusal(`${path} is missing, so nothing tells the keys of ${nameOf(operator)}`, hint);
  }
  const schema = parseStateSchema(await snapshot.read(path, LARGEST_METADATA));
  if (schema instanceof Fault) throw refusal(`${path} ${schema.reason}`, schema.hint);
  return schema;
}

/** Spark 3 records no operator's name, so there the schema has to tell. */
function keyingOf(operator: Operator, store: string, { key, value }: StateSchema): Keying {
  if (JOIN_STORES.includes(store)) return 'join';
  if (store !== 'default') throw refusal(`${nameOf(operator)} has the unknown store ${store}`);
  const name = operator.metadata?.name;
  const last = key.columns.at(-1);
  const isLimit =
    key.columns.length === 1 && /^(void|null)$/.test(last?.type ?? '') && value.columns[0]?.name === 'value';
  if (last === undefined || isLimit) return 'global';
  if (name !== undefined) return name === SESSION ? 'session' : 'whole key';
  const structs = value.columns.filter(({ type }) => type === 'struct');
  if (last.name !== 'sessionStartTime' || last.type !== 'timestamp' || structs.length === 0) return 'whole key';
  if (structs.some(({ marks }) => marks.includes('spark.sessionWindow'))) return 'session';
  throw refusal(`the schema of ${nameOf(operator)} leaves open whether it keeps session windows`);
}

/** The plan of each store of an operator. `partitions` is undefined where the number stays. */
export async function planStores(
  query: Query,
  operator: Operator,
  partitions: number | undefined,
): Promise<StorePlan[]> {
  const name = operator.metadata?.name;
  if (name !== undefined && !KNOWN.includes(name)) throw refusal(`that has never been run for ${nameOf(operator)}`);
  const from = operator.partitions.count;
  const isStrict = query.progress.plan?.settings[STRICT_SETTING]?.toLowerCase() === 'true';
  const common = { operator: operator.id, from, to: partitions ?? from };
  const plans: StorePlan[] = [];
  for (const store of operator.storeNames) {
    if (hasColumnFamilies(operator)) {
      // Spark's own repartitioning reads their schemas, and knows their keys.
      const mayHashFewer = !isStrict && name !== JOIN;
      plans.push({ ...common, name: store, key: '', value: '', hashedColumns: 0, prefixColumns: 0, mayHashFewer });
      continue;
    }
    const schema = await readSchema(query, operator, store);
    const keying = keyingOf(operator, store, schema);
    // The last column is a session's start, or a row's number among those of its key.
    const isLastApart = keying === 'session' || store.endsWith('keyWithIndexToValue');
    const hashedColumns = schema.key.columns.length - Number(isLastApart);
    plans.push({
      ...common,
      ...(keying === 'global' && { from: 1, to: 1 }),
      name: store,
      key: schema.key.json,
      value: schema.value.json,
      hashedColumns: keying === 'global' ? 0 : hashedColumns,
      prefixColumns: keying === 'session' ? hashedColumns : 0,
      mayHashFewer: !isStrict && keying !== 'join',
    });
  }
  return plans;
}

/** Of a global aggregate or a limit. */
export function isGlobal({ key, hashedColumns }: StorePlan): boolean {
  return key !== '' && hashedColumns === 0;
}
