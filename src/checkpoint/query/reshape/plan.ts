// Another number of partitions, or another state store: what is to be done. Spark then moves the rows.
import { inParallel } from '../../../support/parallel.ts';
import { count } from '../../../support/units.ts';
import type { Query } from '../read/query.ts';
import { PROVIDER_CLASSES, usesIds } from '../read/state-layout.ts';
import { hasFilesOf } from '../read/state-needs.ts';
import { readState } from '../read/state.ts';
import { chooseMover, type Mover } from './mover.ts';
import {
  PARTITIONS_SETTING,
  PROVIDER_SETTING,
  refusal,
  STORE_TITLES,
  STRICT_SETTING,
  type StateShape,
} from './shape.ts';
import { isGlobal, nameOf, planStores, type StorePlan } from './stores.ts';

/** The part that Spark has to do. */
export interface RowMove {
  mover: Mover;
  stores: StorePlan[];
  /** The one that the next batch loads, and the one that an uncommitted batch has left, if that is whole. */
  versions: number[];
  /** The files that hold those versions. */
  files: string[];
}

export interface Reshaping {
  query: Query;
  /** Those that change, in the offsets of the last committed batch and of any after it. */
  settings: Record<string, string>;
  /** Undefined where no row has to move. */
  rows: RowMove | undefined;
  steps: string[];
}

/** Those of the settings that ask for this shape which the query does not have. */
function changedSettings({ progress }: Query, { partitions, stateStore }: StateShape): Record<string, string> {
  const now = { [PROVIDER_SETTING]: PROVIDER_CLASSES.hdfs, ...progress.plan?.settings } as Record<string, string>;
  const wanted = [
    [PARTITIONS_SETTING, partitions?.toString()],
    [PROVIDER_SETTING, stateStore && PROVIDER_CLASSES[stateStore]],
  ] as const;
  return Object.fromEntries(
    wanted.flatMap(([name, value]) => (value === undefined || value === now[name] ? [] : [[name, value]])),
  );
}

function assertSettled({ progress, operators }: Query): void {
  if (progress.committed === undefined || progress.plan?.settings[PARTITIONS_SETTING] === undefined) {
    const hint =
      'Let it commit a batch on Spark 3.1 or later first, or start it on a new checkpoint with the new settings.';
    throw refusal('the query has committed no batch that records its settings', hint);
  }
  if (operators.some(({ provider }) => provider === 'other')) {
    throw refusal(`that has never been run for the provider ${progress.plan.settings[PROVIDER_SETTING] ?? ''}`);
  }
  const unsettled = operators.find(({ partitions }) => partitions.mismatch);
  if (unsettled) {
    throw refusal(
      `${nameOf(unsettled)} has another number of partitions than the offsets say`,
      'ckpt inspect tells how to mend that.',
    );
  }
}

/**
 * A sink that already has the uncommitted batch skips it, and Spark then computes no state for it. The batch after that
 * loads what the first attempt left. So that version has to move too. If it is not whole, no sink has the batch.
 */
async function filesAfterUncommitted({ snapshot, progress, operators }: Query): Promise<string[] | undefined> {
  const { planned = 0, committed } = progress;
  if (planned === committed || !operators.every((operator) => hasFilesOf(operator, planned + 1))) return undefined;
  if (operators.some(usesIds)) {
    const hint = `Let the query finish that batch. Or, if no sink has it, take it back with ckpt rewind --to-batch ${committed ?? 0}.`;
    throw refusal(
      `batch ${planned} has written state with checkpoint ids, and no commit tells which of them count`,
      hint,
    );
  }
  const states = await inParallel(operators, 1, (operator) => readState(snapshot, operator, planned + 1));
  return states.some(({ lacks }) => lacks.length > 0) ? undefined : states.flatMap(({ files }) => files);
}

function describe(
  query: Query,
  { partitions, stateStore }: StateShape,
  all: readonly StorePlan[],
  rows: RowMove | undefined,
  spark: string,
): string[] {
  const { plan, planned, committed } = query.progress;
  const changes = [
    ...(partitions === undefined
      ? []
      : [`from ${plan?.settings[PARTITIONS_SETTING] ?? ''} to ${count(partitions, 'partition')}`]),
    ...(stateStore === undefined ? [] : [`to ${STORE_TITLES[stateStore]}`]),
  ].join(' and ');
  if (!rows) return [`Set the query ${changes}. It has no state that would have to move.`];
  const moved = new Set(rows.stores.map(({ operator }) => operator));
  const global = partitions === undefined ? [] : all.filter(isGlobal);
  const how = rows.mover === 'ThroughRewriter' ? ', by its own repartitioning' : '';
  return [
    `Have Spark ${spark} move the state of ${count(moved.size, 'operator')} ${changes}${how}.`,
    ...global.map(({ operator }) => `Keep operator ${operator}, a global aggregate or a limit, in its one partition.`),
    ...(planned === committed
      ? []
      : [
          `Keep batch ${planned ?? 0}, which is planned and not committed. Spark runs it again with the same input and number, as after any crash.${rows.versions.length > 1 ? ' The state that it had already written moves too, in case the sink has that batch and skips it.' : ''}`,
        ]),
    `Leave out the older versions of the state. The query can then be rewound no further than batch ${committed ?? 0}.`,
  ];
}

/** Undefined if the query has that shape already. `sparkRelease` is asked only if rows have to move. */
export async function planReshaping(
  query: Query,
  shape: StateShape,
  sparkRelease: () => Promise<string>,
): Promise<Reshaping | undefined> {
  const settings = changedSettings(query, shape);
  const partitions = PARTITIONS_SETTING in settings ? shape.partitions : undefined;
  const stateStore = PROVIDER_SETTING in settings ? shape.stateStore : undefined;
  if (partitions === undefined && stateStore === undefined) return undefined;
  assertSettled(query);

  const all = (await inParallel(query.operators, 1, (operator) => planStores(query, operator, partitions))).flat();
  const stores = all.filter(({ from, to }) => stateStore !== undefined || from !== to);
  if (stores.length === 0)
    return { query, settings, rows: undefined, steps: describe(query, { partitions, stateStore }, all, undefined, '') };

  const spark = await sparkRelease();
  const next = await filesAfterUncommitted(query);
  const version = query.progress.next ?? 0;
  const rows = {
    mover: chooseMover(query, spark, {
      stores: all,
      changesStore: stateStore !== undefined,
      carriesNext: next !== undefined,
    }),
    stores,
    versions: next ? [version, version + 1] : [version],
    files: [...new Set([...(await query.state()).flatMap(({ files }) => files), ...(next ?? [])])],
  };
  // The rows are proved to lie by their whole key. Under another number, the query must not come to take a shortcut.
  const strict: Record<string, string> = partitions === undefined ? {} : { [STRICT_SETTING]: 'true' };
  return {
    query,
    settings: { ...settings, ...strict },
    rows,
    steps: describe(query, { partitions, stateStore }, all, rows, spark),
  };
}
