import { isOlder } from '../../kinds/build.ts';
import { defineCheck, type FindingOf } from '../../findings/check.ts';
import { usesIds } from '../read/state-layout.ts';
import { writerOf } from '../read/writer.ts';
import type { QuerySubject } from './subject.ts';

const setting = ({ query }: QuerySubject, name: string): string | undefined =>
  query.progress.plan?.settings[`spark.sql.streaming.${name}`]?.toLowerCase();
const hasState = ({ query }: QuerySubject): boolean => query.operators.length > 0;
const hasFile = ({ query }: QuerySubject, pattern: RegExp): boolean =>
  query.snapshot.files.some(({ path }) => pattern.test(path));
const hasOperator = ({ query }: QuerySubject, name: RegExp): boolean =>
  query.operators.some(({ metadata }) => name.test(metadata?.name ?? ''));
const joinsAs = (subject: QuerySubject, format: string): boolean =>
  setting(subject, 'join.stateFormatVersion') === format &&
  (hasOperator(subject, /join/i) || hasFile(subject, /^state\/.*\/left-keyToNumValues\//));
const stateSetting = (subject: QuerySubject, name: string): string | undefined =>
  hasState(subject) ? setting(subject, `stateStore.${name}`) : undefined;

/** Something that a checkpoint may hold, and the releases that read it. */
interface Feature {
  what: string;
  since: string;
  /** The first release that no longer reads it. */
  until?: string;
  holds: (subject: QuerySubject) => boolean;
}

const FEATURES: readonly Feature[] = [
  { what: 'join state of format 2', since: '3.0', holds: (it) => joinsAs(it, '2') },
  {
    what: 'state in a codec other than lz4',
    since: '3.1',
    holds: (it) => !/lz4/.test(stateSetting(it, 'compression.codec') ?? 'lz4'),
  },
  { what: 'RocksDB state', since: '3.2', holds: (it) => /rocksdb/.test(stateSetting(it, 'providerClass') ?? '') },
  { what: 'RocksDB changelogs', since: '3.5', holds: (it) => hasFile(it, /^state\/.*\.changelog$/) },
  {
    what: 'state checkpoint ids',
    since: '4.0',
    holds: (it) => hasFile(it, /^state\/.*\/\d+_[^/]*\.(changelog|zip)$/),
  },
  { what: 'a commit log of version 2', since: '4.0', holds: ({ query }) => query.progress.commit?.version === 2 },
  { what: 'state encoded as Avro', since: '4.0', holds: (it) => stateSetting(it, 'encodingFormat') === 'avro' },
  { what: 'the state of transformWithState', since: '4.0', holds: (it) => hasOperator(it, /^transformWithState/i) },
  {
    what: 'the RocksDB snapshots that Spark 4.0 writes with checkpoint ids',
    since: '4.0',
    until: '4.1',
    holds: ({ state }) => state.some(({ zipVersions }) => zipVersions.has(2)),
  },
  {
    what: 'the RocksDB snapshots that later releases write with checkpoint ids',
    since: '4.1',
    holds: ({ state }) => state.some(({ operator, zipVersions }) => usesIds(operator) && zipVersions.has(1)),
  },
  { what: 'join state of format 3', since: '4.1', holds: (it) => joinsAs(it, '3') },
  {
    what: 'checksums in the rows of its state',
    since: '4.2',
    holds: (it) => stateSetting(it, 'rowChecksum.enabled') === 'true',
  },
  {
    what: 'an offset log of version 2',
    since: '4.2',
    holds: ({ query }) => query.progress.plan?.sources[0]?.name !== undefined,
  },
  { what: 'a commit log of version 3', since: '4.2', holds: ({ query }) => query.progress.commit?.version === 3 },
  // Spark 4.2 has the code, but refuses it as "under development".
  { what: 'join state of format 4', since: '4.3', holds: (it) => joinsAs(it, '4') },
];

function readsIt(spark: string, { since, until }: Feature): boolean {
  return !isOlder(spark, since) && (until === undefined || isOlder(spark, until));
}

/** Spark 4.2 began to join a list's elements without a comma between them. No file says which variables are lists. */
function assumptionOn(subject: QuerySubject, spark: string): string {
  const mayHaveLists =
    hasOperator(subject, /^transformWithState/i) && stateSetting(subject, 'rocksdb.mergeOperatorVersion') === '2';
  return mayHaveLists && isOlder(spark, '4.2')
    ? `transformWithState keeps no ListState, which Spark ${spark} would misread`
    : `Spark ${spark} reads the state of a later release`;
}

export const releaseReadsIt = defineCheck({
  codes: ['incompatible-build', 'not-checked'],
  run(subject: QuerySubject): FindingOf<'incompatible-build' | 'not-checked'>[] {
    const spark = subject.request.build?.spark;
    if (spark === undefined) return [];
    const unread = FEATURES.filter((feature) => !readsIt(spark, feature) && feature.holds(subject));
    if (unread.length > 0) {
      const named = unread.map(({ what, since, until }) => (until === undefined ? `${what} (new in ${since})` : what));
      const message = `Spark ${spark} cannot read ${named.join(', or ')}.`;
      const hint =
        'Stay on a Spark that reads it, or start the query afresh from the position that ckpt offsets prints.';
      return [{ code: 'incompatible-build', severity: 'error', message, hint }];
    }
    const writer = writerOf(subject.query.progress.plan);
    if (writer === undefined || !isOlder(spark, writer) || !hasState(subject)) return [];
    const message = `Spark ${writer} or later wrote this state. It holds nothing that Spark ${spark} is known to lack, but Spark does not promise a way back.`;
    const hint = 'Try it on a copy first.';
    return [{ code: 'not-checked', severity: 'warning', message, hint, assumes: assumptionOn(subject, spark) }];
  },
});
