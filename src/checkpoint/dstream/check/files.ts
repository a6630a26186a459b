import { posix } from 'node:path';
import { defineCheck, runChecks, type Check, type FindingOf } from '../../findings/check.ts';
import { blocks, outcomeOf, type Outcome, type Severity } from '../../findings/finding.ts';
import { RESTORE } from './hints.ts';
import { compareGenerations, type StrayKind } from '../read/layout.ts';
import { placeOfRdd } from '../read/metadata.ts';
import type { Subject } from '../read/subject.ts';

export const holdsAGeneration = defineCheck({
  codes: ['not-a-checkpoint'],
  run: ({ generations }: Subject) => {
    if (generations.length > 0) return [];
    const message = 'It holds no checkpoint-<time> file, so Spark would silently start afresh.';
    const hint = `A job writes one with its first batch. ${RESTORE}`;
    return [{ code: 'not-a-checkpoint', severity: 'error', outcome: 'wrong-result', message, hint }];
  },
});

/** A torn generation does no harm if the one that Spark falls back on passes the checks for `damage`. */
export const generationsAreReadable = (damage: readonly Check<Subject>[]): Check<Subject> =>
  defineCheck({
    codes: ['unreadable-generation'],
    run: async (subject: Subject) => {
      const { generations, loaded } = subject;
      const ofFallback = generations[0]?.file === loaded?.file ? [] : await runChecks(damage, subject);
      return generations.flatMap((generation): FindingOf<'unreadable-generation'>[] => {
        if (!('problem' in generation)) return [];
        const finding = (
          severity: Severity,
          effect: string,
          hint: string,
          outcome?: Outcome,
        ): FindingOf<'unreadable-generation'>[] => {
          const message = `This checkpoint file cannot be read: ${generation.problem}. ${effect}`;
          return [{ code: 'unreadable-generation', severity, outcome, path: generation.file, message, hint }];
        };
        const leftOut = 'ckpt migrate and ckpt rewrite leave it out.';
        if (!loaded) return finding('error', 'No other can, so Spark would fail on starting.', RESTORE, 'fails');
        if (compareGenerations(generation.file, loaded.file) > 0)
          return finding('info', 'Spark loads a newer one.', leftOut);
        if (!blocks(ofFallback)) return finding('warning', `Spark would fall back on ${loaded.file}.`, leftOut);
        return finding(
          'error',
          `Spark would fall back on ${loaded.file}, which is not complete.`,
          RESTORE,
          outcomeOf(ofFallback),
        );
      });
    },
  });

export const holdsNoStrays = defineCheck({
  codes: ['stray-file'],
  run: ({ snapshot, layout, loaded }: Subject) => {
    const needed = loaded?.rdds.filter((rdd) => rdd.needed) ?? [];
    const neededFolders = new Set(
      needed.map(({ uri }) => placeOfRdd(uri, loaded?.checkpointDir ?? '', snapshot)?.path),
    );
    const judge = (path: string, kind: StrayKind): [blocks: boolean, message: string] => {
      switch (kind) {
        case 'loaded':
          return !loaded || compareGenerations(path, loaded.file) < 0
            ? [true, 'Spark would take it for the newest checkpoint file, and load it.']
            : [false, 'Spark takes it for an old checkpoint file: it may fall back on it, and will delete it.'];
        case 'unsortable':
          return [true, 'Spark would take it for a checkpoint file, and fail on its name.'];
        case 'metadata-log':
          return [true, 'Spark would replay it as a part of the block log, and may process blocks twice.'];
        case 'data-log':
          return [false, 'Spark takes it for a log of its own, and will delete it.'];
        case 'part':
          return neededFolders.has(posix.dirname(path))
            ? [true, 'Spark would take it for a part of its state, and fail on its name.']
            : [false, 'Spark would fail on its name if it fell back on this saved RDD.'];
      }
    };
    return layout.strays.map(({ path, kind }): FindingOf<'stray-file'> => {
      const [isFatal, message] = judge(path, kind);
      const hint = 'Move it out of the checkpoint. ckpt migrate and ckpt rewrite leave it out.';
      const outcome = isFatal && (kind === 'unsortable' || kind === 'part') ? 'fails' : undefined;
      return { code: 'stray-file', severity: isFatal ? 'error' : 'warning', outcome, path, message, hint };
    });
  },
});
