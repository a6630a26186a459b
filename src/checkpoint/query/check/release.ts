import { isOlder } from '../../kinds/build.ts';
import { defineCheck, type FindingOf } from '../../findings/check.ts';
import type { QuerySubject } from './subject.ts';

type Query = QuerySubject['query'];

const setting = ({ progress }: Query, name: string): string | undefined =>
  progress.plan?.settings[`spark.sql.streaming.${name}`]?.toLowerCase();
const hasState = ({ operators }: Query): boolean => operators.length > 0;
const hasFile = ({ snapshot }: Query, pattern: RegExp): boolean =>
  snapshot.files.some(({ path }) => pattern.test(path));
const joinsAs = (query: Query, format: string): boolean => setting(query, 'join.stateFormatVersion') === format;

/** What a checkpoint may hold, and the first Spark that reads it. */
const FEATURES: readonly (readonly [what: string, since: string, holds: (query: Query) => boolean])[] = [
  [
    'join state of format 2',
    '3.0',
    (query) => joinsAs(query, '2') && hasFile(query, /^state\/.*\/left-keyToNumValues\//),
  ],
  [
    'state in a codec other than lz4',
    '3.1',
    (query) => hasState(query) && !/lz4/.test(setting(query, 'stateStore.compression.codec') ?? 'lz4'),
  ],
  [
    'RocksDB state',
    '3.2',
    (query) => hasState(query) && /rocksdb/.test(setting(query, 'stateStore.providerClass') ?? ''),
  ],
  ['RocksDB changelogs', '3.5', (query) => hasFile(query, /^state\/.*\.changelog$/)],
  [
    'state checkpoint ids, and a commit log of version 2',
    '4.0',
    (query) => hasFile(query, /^state\/.*\/\d+_[^/]*\.(changelog|zip)$/),
  ],
  [
    'state encoded as Avro',
    '4.0',
    (query) => hasState(query) && setting(query, 'stateStore.encodingFormat') === 'avro',
  ],
  [
    'the state of transformWithState',
    '4.0',
    ({ operators }) => operators.some(({ metadata }) => /^transformWithState/i.test(metadata?.name ?? '')),
  ],
  [
    'join state of format 3',
    '4.1',
    (query) => joinsAs(query, '3') && query.operators.some(({ metadata }) => /join/i.test(metadata?.name ?? '')),
  ],
  [
    'checksums in the rows of its state',
    '4.1',
    (query) => hasState(query) && setting(query, 'stateStore.rowChecksum.enabled') === 'true',
  ],
  ['an offset log of version 2', '4.1', ({ progress }) => progress.plan?.sources[0]?.name !== undefined],
];

/** Each release records more settings, which is all that tells what wrote the checkpoint. */
const RECORDED_SINCE = [
  ['stateStore.rowChecksum.enabled', '4.1'],
  ['stateStore.encodingFormat', '4.0'],
  ['statefulOperator.useStrictDistribution', '3.3'],
  ['join.stateFormatVersion', '3.0'],
] as const;

export const releaseReadsIt = defineCheck({
  codes: ['incompatible-build', 'not-checked'],
  run({ query, request }: QuerySubject): FindingOf<'incompatible-build' | 'not-checked'>[] {
    const spark = request.build?.spark;
    if (spark === undefined) return [];
    const unread = FEATURES.filter(([, since, holds]) => isOlder(spark, since) && holds(query));
    if (unread.length > 0) {
      const message = `Spark ${spark} cannot read ${unread.map(([what, since]) => `${what} (new in ${since})`).join(', or ')}.`;
      const hint =
        'Stay on a Spark that reads it, or start the query afresh from the position that ckpt offsets prints.';
      return [{ code: 'incompatible-build', severity: 'error', message, hint }];
    }
    const writer = RECORDED_SINCE.find(([name]) => setting(query, name) !== undefined)?.[1];
    if (writer === undefined || !isOlder(spark, writer) || !hasState(query)) return [];
    const message = `Spark ${writer} or later wrote this state. It holds nothing that Spark ${spark} is known to lack, but Spark does not promise a way back.`;
    return [
      {
        code: 'not-checked',
        severity: 'warning',
        message,
        hint: 'Try it on a copy first.',
        assumes: `Spark ${spark} reads the state of a later release`,
      },
    ];
  },
});
