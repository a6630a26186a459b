import { posix } from 'node:path';
import { DEFAULT_CONCURRENCY } from '../../../stores/store.ts';
import { inParallel } from '../../../support/parallel.ts';
import { count, formatTime } from '../../../support/units.ts';
import { defineCheck, type FindingOf } from '../../findings/check.ts';
import type { Outcome } from '../../findings/finding.ts';
import { isStateful, placeOf } from '../read/graph.ts';
import { isWrittenByJava } from '../read/settings.ts';
import { countParts, type StateFolder } from '../read/state.ts';
import { statesAhead } from '../read/states-ahead.ts';
import type { Subject } from '../read/subject.ts';
import { RESTORE } from './hints.ts';

export function missingState(
  path: string,
  message: string,
  outcome?: Outcome,
  hint = RESTORE,
): FindingOf<'missing-state'> {
  return { code: 'missing-state', severity: 'error', outcome, path, message, hint };
}

async function checkFolder(
  folder: StateFolder,
  all: readonly StateFolder[],
  writtenByJava: boolean,
): Promise<FindingOf<'missing-state'>[]> {
  const { rdd, name, exists, parts } = folder;
  if (!exists) {
    const mayBeEmpty = !rdd.needed || !isStateful(rdd.stream);
    const hint = rdd.needed
      ? `If its batch was empty, a copy may have dropped the empty folder: create it. ${RESTORE}`
      : 'Spark wants the folder but reads nothing from it, so an empty folder of that name will do.';
    const message = 'This saved RDD is gone, so Spark would fail on starting.';
    return [missingState(name, message, 'fails', mayBeEmpty ? hint : RESTORE)];
  }
  if (!rdd.needed) return [];
  const { numbers, highest, expected } = await countParts(folder, all);
  if (numbers.size < expected) {
    let first = 0;
    while (numbers.has(first)) first++;
    const effect = first < highest ? 'Spark would fail on its first batch' : 'Spark would fail or lose their keys';
    const lacking = `${expected - numbers.size} of its ${count(expected, 'part')}`;
    return [
      missingState(
        name,
        `This saved RDD lacks ${lacking}, first part-${String(first).padStart(5, '0')}. ${effect}.`,
        first < highest ? 'fails' : undefined,
      ),
    ];
  }
  const empty = writtenByJava ? parts.filter(({ size }) => size === 0) : [];
  return empty.map(({ path }) =>
    missingState(`${name}/${posix.basename(path)}`, 'This part is empty, so Spark would fail on it.', 'fails'),
  );
}

export const stateIsInReach = defineCheck({
  codes: ['not-checked'],
  run: ({ loaded, state }: Subject) =>
    (loaded?.rdds ?? [])
      .filter((rdd) => !state.some((folder) => folder.rdd === rdd))
      .map(({ uri }): FindingOf<'not-checked'> => {
        const message = `State in ${posix.dirname(uri)} lies outside this checkpoint. It was not checked, and no copy holds it.`;
        return { code: 'not-checked', severity: 'warning', message, hint: 'Copy it with ckpt copy --plain.' };
      }),
});

export const stateIsThere = defineCheck({
  codes: ['missing-state'],
  run: async ({ loaded, state }: Subject) => {
    if (!loaded) return [];
    const check = (folder: StateFolder): Promise<FindingOf<'missing-state'>[]> =>
      checkFolder(folder, state, isWrittenByJava(loaded));
    return (await inParallel(state, DEFAULT_CONCURRENCY, check)).flat();
  },
});

export const stateCanBeRebuilt = defineCheck({
  codes: ['missing-state'],
  run: ({ loaded }: Subject) => {
    if (!loaded) return [];
    return statesAhead(loaded).map(({ stream, savedAt, mayFindInput }): FindingOf<'missing-state'> => {
      const again = `Spark would go on at ${formatTime(loaded.firstBatch)}, but the oldest state of ${placeOf(stream)} is of ${formatTime(savedAt)}. It would compute that state from the job's first batch`;
      const hint = 'Spark writes such a file when it falls behind (SPARK-19280).';
      const message = `${again}, which it has forgotten, and fail or give wrong results.`;
      const finding = missingState(loaded.file, message, undefined, hint);
      if (!mayFindInput) return finding;
      const assumes = `every input file since ${formatTime(loaded.zeroTime)} is still in its folder, with its time`;
      return { ...finding, severity: 'warning', message: `${again}, with the files that it finds now.`, assumes };
    });
  },
});
