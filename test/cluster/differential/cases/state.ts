import { readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Case, Damage, Move } from '../case.ts';
import { CHANGELOG_DEDUPLICATION, DEDUPLICATION, query, ROCKSDB_TOTALS } from '../jobs/index.ts';
import { IN_PLACE, MIGRATE, REPAIR } from '../moves.ts';
import { filesIn } from '../world.ts';

const ON_SPARK_4: Pick<Case['job'], 'versions'> = { versions: ['4.3.0'] };

const JOIN_FORMAT_3 = query('join, format 3', 'join', {
  ...ON_SPARK_4,
  sink: 'json',
  conf: { ...ROCKSDB_TOTALS.conf, 'spark.sql.streaming.join.stateFormatVersion': 3 },
});

/** Gets the newest SST file of a partition, which the newest snapshot needs, and all the others. */
function onSstFile(name: string, act: (newest: string, others: string[]) => void): Damage {
  return {
    name,
    apply({ checkpoint }) {
      const tables = filesIn(checkpoint).filter((path) => path.endsWith('.sst'));
      const paths = tables.map((path) => join(checkpoint, path));
      act(paths.pop()!, paths);
    },
  };
}

const FOOTER_SIZE = 53;
const SST_DAMAGES = [
  onSstFile('an SST file of zeros', (path) => writeFileSync(path, Buffer.alloc(statSync(path).size))),
  onSstFile('a bit flipped in an SST file', (path) => {
    const bytes = readFileSync(path);
    bytes[20] ^= 1;
    writeFileSync(path, bytes);
  }),
  onSstFile('an SST file replaced by another of its size', (path, others) => {
    const [smallest] = others.map((other) => readFileSync(other)).sort((a, b) => a.length - b.length);
    // No block refers to the bytes just before the footer.
    const filler = Buffer.alloc(statSync(path).size - smallest.length);
    writeFileSync(path, Buffer.concat([smallest.subarray(0, -FOOTER_SIZE), filler, smallest.subarray(-FOOTER_SIZE)]));
  }),
];

const METADATA_GONE: Damage = {
  name: "the operator's metadata deleted",
  apply: ({ checkpoint }) => rmSync(join(checkpoint, 'state/0/_metadata'), { recursive: true }),
};

const repartitioned = (partitions: number, move = MIGRATE): Move => ({
  name: `repartition to ${partitions}, ${move.name}`,
  async carryOut(operator, from) {
    await operator.askSpark('query.repartition', { checkpoint: from.checkpoint, partitions });
    return move.carryOut(operator, from);
  },
});

const onSpark4 = (job: Case['job']) => ({ ...job, ...ON_SPARK_4 });

export const cases: Case[] = [
  ...SST_DAMAGES.map((damage) => ({ job: ROCKSDB_TOTALS, damage, move: IN_PLACE, ci: damage !== SST_DAMAGES[0] })),
  { job: JOIN_FORMAT_3, move: MIGRATE },
  ...[JOIN_FORMAT_3, onSpark4(DEDUPLICATION)].map((job) => ({ job, damage: METADATA_GONE, move: IN_PLACE })),
  ...[1, 3].map((partitions) => ({
    job: onSpark4(ROCKSDB_TOTALS),
    move: repartitioned(partitions),
    mends: true,
    ci: partitions === 1,
  })),
  // The batch that repartitions leaves a hole in a file sink's log.
  { job: onSpark4(CHANGELOG_DEDUPLICATION), move: repartitioned(1) },
  { job: onSpark4(CHANGELOG_DEDUPLICATION), move: repartitioned(1, REPAIR), mends: true },
];
