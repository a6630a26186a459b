// Judges what the Spark program has measured, before and after it moved the rows.
import { asArray, asObject, asString, parseJson } from '../../../formats/query/log-text.ts';
import { CkptError } from '../../../support/errors.ts';
import { count, sum } from '../../../support/units.ts';
import type { RowMove } from './plan.ts';
import { refusal } from './shape.ts';
import type { StorePlan } from './stores.ts';

/** Of one version of one store, over all its partitions. */
export interface Measurement {
  event: 'read' | 'read back';
  operator: number;
  store: string;
  version: number;
  rows: number;
  /** No order of the rows changes it. */
  digest: string;
  /** How many rows lie in another partition than the rule says. */
  misplaced: number;
  /** The key's columns of another rule, which fits every row too and would move some elsewhere. */
  rival: number[] | null;
}

function titleOf({ operator, name }: StorePlan): string {
  return name === 'default' ? `operator ${operator}` : `the store ${name} of operator ${operator}`;
}

function columnsOf({ key }: StorePlan, ordinals: readonly number[]): string {
  const fields = asArray(asObject(parseJson(key))?.fields);
  return ordinals.map((ordinal) => asString(asObject(fields[ordinal])?.name) ?? `column ${ordinal + 1}`).join(', ');
}

function assertRuleHolds(store: StorePlan, { rows, misplaced, rival }: Measurement): void {
  if (misplaced > 0) {
    throw refusal(
      `${misplaced} of the ${count(rows, 'row')} of ${titleOf(store)} do not lie in the partition that their key gives`,
      'A query without useStrictDistribution, as any that began before Spark 3.2.2, may partition by a part of its key, as after a repartition(). Its number of partitions has to stay. --state-store alone moves no row to another partition.',
    );
  }
  if (rival) {
    throw refusal(
      `the rows of ${titleOf(store)} would also lie as they do if the query partitioned them by (${columnsOf(store, rival)})`,
      'A query without useStrictDistribution, as any that began before Spark 3.2.2, may do that. With more than one partition, try again when it holds more keys. Else its number of partitions has to stay.',
    );
  }
}

/** Gives the number of rows that the next batch loads, if every store has been proved and has kept its rows. */
export function judgeMeasurements({ stores, versions }: RowMove, measurements: readonly Measurement[]): number {
  const of = (event: Measurement['event'], { operator, name }: StorePlan, version: number): Measurement => {
    const found = measurements.find(
      (each) => each.event === event && each.operator === operator && each.store === name && each.version === version,
    );
    if (!found) throw new CkptError('failed', `Spark ended without having ${event} the state of operator ${operator}`);
    return found;
  };
  const all = versions.flatMap((version) =>
    stores.map((store) => ({ store, version, before: of('read', store, version) })),
  );
  for (const { store, before } of all) assertRuleHolds(store, before);
  for (const { store, version, before } of all) {
    const after = of('read back', store, version);
    if (after.rows === before.rows && after.digest === before.digest && after.misplaced === 0) continue;
    const [was, is] = [before, after].map(({ rows, digest }) => `${count(rows, 'row')} with the digest ${digest}`);
    const misplaced = after.misplaced > 0 ? `, ${after.misplaced} of them in the wrong partition` : '';
    throw new CkptError(
      'checksum-mismatch',
      `Version ${version} of ${titleOf(store)} had ${was ?? ''}, and was read back as ${is ?? ''}${misplaced}`,
      {
        hint: 'The checkpoint is as it was. Run it again, and report it if it happens twice.',
      },
    );
  }
  return sum(all.filter(({ version }) => version === versions[0]).map(({ before }) => before.rows));
}
