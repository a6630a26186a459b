import { copyFileSync, mkdirSync, readdirSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { CODECS, compress } from '../../../src/formats/compression/index.ts';
import { backup, inspect } from '../../../src/index.ts';
import { MIB } from '../../../src/support/units.ts';
import { ckptHere } from '../../helpers/in-process.ts';
import { copyOfSample, samplePath } from '../../helpers/samples.ts';
import { scratch, writeFiles } from '../../helpers/scratch.ts';
import { codesOf, editFile, inspectQuery } from './folders.ts';

const errorsOf = async (job: string) =>
  (await inspectQuery(job, { deep: true })).findings.filter(({ severity }) => severity === 'error');

describe('an SST file of the right size', () => {
  const flipped = (bytes: Buffer) => Buffer.concat([Buffer.of(bytes[0] ^ 1), bytes.subarray(1)]);

  test.for<[string, (own: Buffer, other: Buffer) => Buffer, RegExp]>([
    ['that holds zeros', (own) => Buffer.alloc(own.length), /does not end as an SST file does/],
    ['with a flipped bit', flipped, /the block at byte 0 fails its checksum/],
    ['that is another of the same store', (_, other) => other, /another SST file than the snapshot’s MANIFEST/],
  ])('%s blocks inspect --deep and a backup', async ([, change, message]) => {
    const job = copyOfSample('structured-rocksdb');
    const [oldest, , newest] = readdirSync(join(job, 'state/0/0/SSTs')).map((name) =>
      join(job, 'state/0/0/SSTs', name),
    );
    writeFileSync(newest, change(readFileSync(newest), readFileSync(oldest)));
    expect(codesOf(await inspectQuery(job))).toEqual([]);
    expect(await errorsOf(job)).toMatchObject([{ code: 'missing-state', message: expect.stringMatching(message) }]);
    expect(codesOf(await backup({ source: job, repository: join(scratch(), 'repository') }))).toEqual([
      'missing-state',
    ]);
  });
});

describe.each(CODECS)('a delta in %s', (codec) => {
  const records = Buffer.concat([Buffer.alloc(9 * MIB), Buffer.alloc(4, 0xff)]);

  test('may unpack to more than is ever held, and must reach its end mark', async () => {
    const job = copyOfSample('structured-kafka');
    writeFileSync(join(job, 'state/0/0/6.delta'), await compress(codec, records));
    expect((await inspectQuery(job, { deep: true })).findings).toEqual([]);
    writeFileSync(join(job, 'state/0/0/6.delta'), await compress(codec, records.subarray(0, 64 * 1024)));
    expect(await errorsOf(job)).toMatchObject([{ message: expect.stringContaining('ends before its last record') }]);
  });
});

test('a zstd window that is too large to hold is named as not checked', async () => {
  const job = copyOfSample('structured-kafka');
  writeFileSync(join(job, 'state/0/0/6.delta'), Buffer.from(`28b52ffd0088${'02001000'.repeat(1000)}010000`, 'hex'));
  expect((await inspectQuery(job, { deep: true })).findings).toMatchObject([{ code: 'not-checked', severity: 'info' }]);
});

test('an operator that keeps its schemas apart cannot do without its metadata, and any other can', async () => {
  const [join3, count] = ['structured-4-join', 'structured-4-changelog'].map(copyOfSample);
  for (const job of [join3, count]) rmSync(join(job, 'state/0/_metadata'), { recursive: true });
  expect(await errorsOf(join3)).toMatchObject([{ code: 'missing-state', path: 'state/0/_metadata/v2' }]);
  expect(await errorsOf(count)).toEqual([]);
});

describe('after a repartitioning', () => {
  /** The sample has two partitions, and its operator's metadata still says how many it began with. */
  function begunWith(numPartitions: number): string {
    const metadata = { operatorInfo: { operatorName: 'stateStoreSave' }, stateStoreInfo: [{ numPartitions }] };
    return writeFiles(copyOfSample('structured-kafka'), {
      'state/0/_metadata/metadata': `v1\n${JSON.stringify(metadata)}`,
    });
  }

  test('the partitions that were given up are not missed', async () => {
    expect(await inspectQuery(begunWith(4))).toMatchObject({ findings: [], state: [{ partitions: 2 }] });
  });

  test('a file that an added partition lacks is not taken for an edit of the offsets', async () => {
    const job = begunWith(1);
    rmSync(join(job, 'state/0/1/6.delta'));
    expect(await errorsOf(job)).toMatchObject([{ code: 'missing-state' }]);
  });

  test('that has not finished, Spark fails', async () => {
    const job = begunWith(2);
    copyFileSync(join(job, 'offsets/5'), join(job, 'offsets/6'));
    editFile(join(job, 'offsets/6'), (text) => text.replace('partitions":"2"', 'partitions":"3"'));
    expect(await errorsOf(job)).toMatchObject([
      { code: 'partition-mismatch', outcome: 'fails', message: expect.stringContaining('has not finished') },
    ]);
  });
});

describe('a query without a state folder', () => {
  function withoutState(sample: string): string {
    const job = copyOfSample(sample);
    rmSync(join(job, 'state'), { recursive: true });
    return job;
  }

  test('gets a condition and no note, if nothing points to state', async () => {
    const { stdout } = await ckptHere(['inspect', withoutState('structured-files')]);
    expect(stdout.replace(/\s+/g, ' ')).toContain('provided that the query keeps no state');
    expect(stdout).not.toMatch(/state folder|keeps state/);
  });

  test.for([
    ['structured-kafka', 'warning', 'a watermark'],
    ['structured-rocksdb', 'info', 'a state store of its own choice'],
    ['structured-files', 'warning', 'an empty state folder'],
  ])('%s: %s for %s', async ([sample, severity, sign]) => {
    const job = withoutState(sample);
    if (sign.includes('empty')) mkdirSync(join(job, 'state'));
    const findings = (await inspectQuery(job)).findings.filter(({ path }) => path === 'state');
    expect(findings).toMatchObject([{ severity, message: expect.stringContaining(sign) }]);
  });
});

test.for([
  ['structured-4.0', ['4.0']],
  ['structured-4.1', ['4.1', '4.2', '4.3']],
  ['structured-4-join', ['4.1', '4.2', '4.3']],
  ['structured-4-changelog', ['4.2', '4.3']],
] as [string, string[]][])('%s is read by Spark %j', async ([sample, readers]) => {
  const found: string[] = [];
  for (const spark of ['3.5', '4.0', '4.1', '4.2', '4.3']) {
    if ((await inspect({ location: samplePath(sample), spark, deep: true })).resumable) found.push(spark);
  }
  expect(found).toEqual(readers);
});

describe('a log that is absurd', () => {
  const SHAPES = {
    objects: (size: number) => `[${'{},'.repeat(size / 3)}{}]`,
    numbers: (size: number) => `{"rows":[${'1,'.repeat(size / 2)}1]}`,
    lines: (size: number) => '-\n'.repeat(size / 2),
    escapes: (size: number) => `{"rows":"${'\\n'.repeat(size / 2)}"}`,
  };

  test.for([
    ['structured-kafka', 'metadata'],
    ['structured-kafka', 'offsets/5'],
    ['structured-kafka', 'commits/5'],
    ['structured-files', 'sources/0/11'],
    ['structured-4-changelog', 'state/0/_metadata/metadata'],
  ])('%s: %s is refused without being parsed', async ([sample, path]) => {
    const job = copyOfSample(sample);
    const start = `${readFileSync(join(job, path), 'utf8')}\n`;
    for (const shape of Object.values(SHAPES)) {
      writeFileSync(join(job, path), start + shape(path.startsWith('sources') ? 6000 : 1.5 * MIB));
      expect((await inspectQuery(job)).findings).toContainEqual(
        expect.objectContaining({ path, message: expect.stringMatching(/holds more than|far more than|on line 3/) }),
      );
    }
    truncateSync(join(job, path), 20 * MIB);
    expect((await inspectQuery(job)).findings.map((finding) => finding.path)).toContain(path);
  });
});
