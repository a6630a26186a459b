// Why one would give a query's state more partitions, or another store. It goes by the sizes of the files alone.
import { advise } from '../../../support/fix.ts';
import { formatBytes, MIB, sum } from '../../../support/units.ts';
import { defineCheck, type FindingOf } from '../../findings/check.ts';
import { rewriteCommand } from '../../findings/finding.ts';
import { bytesByPartition } from '../read/state.ts';
import type { QuerySubject } from './subject.ts';

/** Below this, no partition holds a batch up. */
const SKEW_MATTERS_FROM = 64 * MIB;
const HEAVY_SKEW = 4;
/** The files are compressed. On the heap each row is also four objects. */
const LARGE_FOR_A_HEAP = { partition: 256 * MIB, all: 8192 * MIB };

export const stateSkew = defineCheck({
  codes: ['skewed-state'],
  run: ({ query, state }: QuerySubject) =>
    state.flatMap((loaded): FindingOf<'skewed-state'>[] => {
      const sizes = bytesByPartition(query.snapshot, loaded);
      const largest = sizes.reduce((most, size) => Math.max(most, size), 0);
      const others = (sum(sizes) - largest) / (sizes.length - 1);
      if (loaded.lacks.length > 0 || sizes.length < 2 || largest < Math.max(SKEW_MATTERS_FROM, HEAVY_SKEW * others))
        return [];
      const [{ id }, partition] = [loaded.operator, sizes.indexOf(largest)];
      return [
        {
          code: 'skewed-state',
          severity: 'info',
          path: `state/${id}/${partition}`,
          message: `Partition ${partition} of operator ${id} holds ${formatBytes(largest)} of state, and the others ${formatBytes(Math.round(others))} on average. Each batch waits for its slowest partition.`,
          hint: 'Another number of --partitions spreads keys that have met by chance. The rows of one key always stay together.',
        },
      ];
    }),
});

export const stateOnHeap = defineCheck({
  codes: ['large-state'],
  run({ query: { snapshot }, state, request }: QuerySubject): FindingOf<'large-state'>[] {
    const sizes = state
      .filter(({ operator }) => operator.provider === 'hdfs')
      .flatMap((loaded) => bytesByPartition(snapshot, loaded));
    const largest = sizes.reduce((most, size) => Math.max(most, size), 0);
    if (largest < LARGE_FOR_A_HEAP.partition && sum(sizes) < LARGE_FOR_A_HEAP.all) return [];
    return [
      {
        code: 'large-state',
        severity: 'info',
        path: 'state',
        message: `The default store holds all state on the executors' heaps, where it takes several times the size of its files: ${formatBytes(sum(sizes))}, and ${formatBytes(largest)} in the largest partition.`,
        ...advise(
          'To keep it in RocksDB instead, stop the query and run',
          ...rewriteCommand(snapshot.uri, request.at),
          '--state-store',
          'rocksdb',
        ),
      },
    ];
  },
});
