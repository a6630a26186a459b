import { pathsOf } from '../../../stores/tree.ts';
import { rewriteCommand } from '../../findings/finding.ts';
import type { Query } from '../read/query.ts';
import { count } from '../../../support/units.ts';
import { RESTORE_HINT, unreadable } from '../../batch-log/findings.ts';
import { nameOf } from '../../batch-log/log-folder.ts';
import { defineCheck, type FindingOf } from '../../findings/check.ts';
import type { Snapshot } from '../../folder/snapshot.ts';
import { watermarkOf } from '../read/progress.ts';
import { abandonedSnapshots, type Operator } from '../read/state-layout.ts';
import { dispensableSnapshot } from '../read/state-needs.ts';
import type { OperatorState } from '../read/state.ts';
import type { ListedQuery, QuerySubject } from './subject.ts';
import { advise } from '../../../support/fix.ts';

/** Spark writes `.7.delta.<uuid>.TID3.tmp`, and renames it. */
function temporaryOf(snapshot: Snapshot, path: string): string | undefined {
  const prefix = `${path.slice(0, -nameOf(path).length)}.${nameOf(path)}.`;
  return snapshot.files.find((file) => file.path.startsWith(prefix) && file.path.endsWith('.tmp'))?.path;
}

export function missingState(
  snapshot: Snapshot,
  { operator, version, lacks }: OperatorState,
): FindingOf<'missing-state'>[] {
  const [first] = lacks;
  if (!first) return [];
  const temporary = temporaryOf(snapshot, first.path);
  const cause = `${first.path} ${first.reason}${temporary ? `, and stands only under the temporary name ${nameOf(temporary)}` : ''}`;
  if (operator.repairsSnapshots && lacks.every(({ path }) => dispensableSnapshot(operator, version, path))) {
    return [
      {
        code: 'missing-state',
        severity: 'warning',
        message: `${cause}. Spark 4.2 and later pass over that snapshot, and build the state from older files.`,
        path: first.path,
        hint: RESTORE_HINT,
        assumes: 'it runs on Spark 4.2 or later with autoSnapshotRepair, and the older state files are whole',
      },
    ];
  }
  const others = lacks.length > 1 ? ` The same goes for ${count(lacks.length - 1, 'more file')}.` : '';
  return [
    {
      code: 'missing-state',
      severity: 'error',
      outcome: 'fails',
      message: `${cause}. Spark cannot load version ${version} of operator ${operator.id}, and fails.${others}`,
      path: first.path,
      hint: temporary
        ? 'The copy was taken while Spark wrote. Take another with ckpt backup or ckpt migrate.'
        : RESTORE_HINT,
    },
  ];
}

/** Each store has the files that the next batch loads. */
export const wholeState = defineCheck({
  codes: ['missing-state'],
  run: ({ query, state }: QuerySubject) =>
    state
      .filter(({ operator }) => operator.partitions.mismatch?.cause !== 'edit')
      .flatMap((loaded) => missingState(query.snapshot, loaded)),
});

export const partitionCount = defineCheck({
  codes: ['partition-mismatch'],
  run: ({ query }: QuerySubject) =>
    query.operators.flatMap(({ id, partitions: { mismatch } }): FindingOf<'partition-mismatch'>[] => {
      if (!mismatch) return [];
      const { planned, written, cause } = mismatch;
      const path = `offsets/${query.progress.planned ?? 0}`;
      const finding = { code: 'partition-mismatch', severity: 'error', path } as const;
      if (cause === 'unfinished repartitioning') {
        const message = `A repartitioning of the state from ${written} to ${count(planned, 'partition')} has not finished. Spark refuses to start.`;
        const hint = `Run streamingCheckpointManager.repartition again with ${planned}, or rewind to the batch before it.`;
        return [{ ...finding, outcome: 'fails', message, hint }];
      }
      const fails = written < planned;
      const message = `${path} says ${count(planned, 'partition')}, but the state of operator ${id} has ${written}. Spark would ${fails ? 'fail' : 'lose or mix up keys'}.`;
      const copy = fails ? 'Unless the copy lacks the other partitions, the offsets were edited. ' : '';
      const hint = `${copy}No edit changes how state is partitioned. Set spark.sql.shuffle.partitions in ${path} back to "${written}".`;
      return [{ ...finding, outcome: fails ? 'fails' : 'wrong-result', message, hint }];
    }),
});

export const abandonedHistory = defineCheck({
  codes: ['stray-file'],
  run({ query, request: { at, running } }: QuerySubject) {
    const { operators, progress, snapshot } = query;
    const snapshots = abandonedSnapshots(operators, progress);
    if (snapshots.length === 0 || running) return [];
    return snapshots.slice(0, 1).map(({ path, version }): FindingOf<'stray-file'> => ({
      code: 'stray-file',
      severity: 'error',
      outcome: 'wrong-result',
      path,
      message: `${path} is the state after batch ${version - 1}, which the query has been set back from. Spark starts, but a later restart loads it and silently has the wrong state.${snapshots.length > 1 ? ` The same goes for ${count(snapshots.length - 1, 'more file')}.` : ''}`,
      ...advise('A move leaves such snapshots out. To put them aside here', ...rewriteCommand(snapshot.uri, at)),
    }));
  },
});

/** RocksDB's loader parses the name of every zip in a store's folder as a version. */
function strayZips(snapshot: Snapshot, { stores, provider }: Operator): FindingOf<'stray-file'>[] {
  if (provider !== 'rocksdb') return [];
  const known = new Set(stores.flatMap((store) => pathsOf(store.files)));
  const folders = new Set(pathsOf(stores));
  return snapshot.files
    .filter(({ path }) => path.endsWith('.zip') && !known.has(path) && folders.has(path.replace(/\/[^/]*$/, '')))
    .map(({ path }) => ({
      code: 'stray-file',
      severity: 'warning',
      message: `Spark reads the name of ${path} as a version when it looks for a snapshot, and fails.`,
      path,
      hint: 'Move it out of the checkpoint.',
    }));
}

export const strayStateFiles = defineCheck({
  codes: ['stray-file'],
  run: ({ query }: QuerySubject) => query.operators.flatMap((operator) => strayZips(query.snapshot, operator)),
});

export const unknownProvider = defineCheck({
  codes: ['not-checked'],
  run: ({ query }: ListedQuery) =>
    query.operators
      .filter(({ provider }) => provider === 'other')
      .map(({ id }): FindingOf<'not-checked'> => ({
        code: 'not-checked',
        severity: 'warning',
        message: `The state of operator ${id} was not checked: its provider is not one of Spark’s own.`,
        path: `state/${id}`,
        hint: 'Its files are copied unchanged. Copy them while the query is stopped.',
      })),
});

export const operatorMetadata = defineCheck({
  codes: ['unreadable-log'],
  run: ({ query }: ListedQuery) =>
    query.operators.flatMap(({ faultyMetadata: file }) => {
      if (!file) return [];
      const message = `${file.path} ${file.fault.reason}. Spark goes on without it, and no longer checks the operator against the query.`;
      // Version 2 says where the schemas are, which Spark cannot do without.
      return file.path.includes('/v2/') ? unreadable(file) : { ...unreadable(file, 'warning'), message };
    }),
});

/** No file says that a query is stateful, so a missing state folder is worth a word only where something hints at it. */
function signOfState({ progress, snapshot }: Query): { sign: string; severity: 'warning' | 'info' } | undefined {
  if (snapshot.entry('state')) return { sign: 'an empty state folder', severity: 'warning' };
  if (watermarkOf(progress) > 0) return { sign: 'a watermark but no state folder', severity: 'warning' };
  const provider = progress.plan?.settings['spark.sql.streaming.stateStore.providerClass'];
  // A cluster may choose it for all its queries.
  const isChosen = provider !== undefined && !provider.endsWith('.HDFSBackedStateStoreProvider');
  return isChosen ? { sign: 'a state store of its own choice but no state folder', severity: 'info' } : undefined;
}

export const expectedState = defineCheck({
  codes: ['missing-state', 'not-checked'],
  run({ query }: QuerySubject) {
    if (query.operators.length > 0 || !query.progress.next || query.progress.isSparse) return [];
    const found = signOfState(query);
    const assumes = 'the query keeps no state';
    if (!found)
      return [{ code: 'not-checked', severity: 'info', message: 'No file says whether a query keeps state.', assumes }];
    return [
      {
        code: 'missing-state',
        severity: found.severity,
        message: `The checkpoint has ${found.sign}. If the query aggregates, joins streams or drops duplicates, Spark fails.`,
        path: 'state',
        hint: 'Check that the state folder was copied.',
        assumes,
      },
    ];
  },
});
