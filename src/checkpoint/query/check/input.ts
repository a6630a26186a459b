import { posix } from 'node:path';
import { shellWord } from '../../../support/shell.ts';
import { count, formatDuration, formatTime } from '../../../support/units.ts';
import { rootOf } from '../../batch-log/logged-folders.ts';
import { defineCheck, type FindingOf } from '../../findings/check.ts';
import { ABSENT, type Input } from '../read/input.ts';
import type { QuerySubject } from './subject.ts';
import { advise } from '../../../support/fix.ts';

/** A file that was still being written when Spark listed it is a little newer than logged, too. */
const SMALL_SHIFT = 3_600_000;

function copyTo(folder: string): string[] {
  return ['ckpt', 'copy', '--plain', 'OLD_INPUT', folder];
}

function absentFiles({ path, absent }: Input): FindingOf<'missing-input'>[] {
  if (absent.files === 0) return [];
  const message = `The next batch needs ${count(absent.files, 'input file')} that cannot be found, such as ${absent.example}.`;
  const bring = advise(
    'Bring the input over before you start the query',
    ...copyTo(posix.dirname(absent.example)),
    '--replace',
  );
  return [{ code: 'missing-input', severity: 'error', message, path, ...bring }];
}

function unlistedFolders({ path, skipped, listed }: Input): FindingOf<'missing-input' | 'not-checked'>[] {
  const absent = skipped.find(({ reason }) => reason === ABSENT);
  if (absent) {
    const message = `The log names its input under ${absent.uri}, which does not exist. Under any other path, Spark takes it all for new.`;
    const advice = `If it is elsewhere, run ckpt rewrite with --map ${shellWord(`${absent.uri}=NEW`)}. Else bring it there`;
    const bring = advise(advice, ...copyTo(absent.uri));
    // Spark fails without its input folder, but of many dated folders the old ones may well have been deleted.
    if (listed === 0) return [{ code: 'missing-input', severity: 'error', message, path, ...bring }];
    return [
      {
        code: 'missing-input',
        severity: 'warning',
        message,
        path,
        ...bring,
        assumes: `the files of ${absent.uri} were deleted, not moved`,
      },
    ];
  }
  const [first] = skipped;
  if (!first) return [];
  const others = skipped.length > 1 ? ` (and ${count(skipped.length - 1, 'more folder')})` : '';
  return [
    {
      code: 'not-checked',
      severity: 'info',
      message: `The times of the input files in ${first.uri}${others} were not compared with the log: ${first.reason}.`,
      path,
      hint: 'Move input with ckpt copy --plain, which keeps the times, and inspect the checkpoint where it will run.',
    },
  ];
}

export const presentInput = defineCheck({
  codes: ['missing-input', 'not-checked'],
  run: ({ inputs }: QuerySubject) => inputs.flatMap((input) => [...unlistedFolders(input), ...absentFiles(input)]),
});

function touchedFiles({ path, touched: { files, forgotten, worst } }: Input): FindingOf<'input-touched'>[] {
  if (!worst) return [];
  const shift = worst.now - worst.logged;
  const effect =
    forgotten > 0
      ? `With the default maxFileAge of 7 days, Spark reads ${count(forgotten, 'file')} again and doubles the rows.`
      : 'Spark reads such a file again once its logged time is maxFileAge (7 days by default) behind the newest input.';
  return [
    {
      code: 'input-touched',
      severity: forgotten > 0 || shift >= SMALL_SHIFT ? 'error' : 'warning',
      message:
        `${count(files, 'processed input file has', 'processed input files have')} a newer time than logged: ` +
        `${worst.uri} was logged at ${formatTime(worst.logged)}, and is now ${formatDuration(shift)} newer. ${effect}`,
      path,
      ...advise(
        'On S3 Spark sees upload times, so leave the processed files out. Elsewhere, copy the input again with its times',
        ...copyTo(rootOf(posix.dirname(worst.uri))),
        '--replace',
      ),
      assumes: 'maxFileAge is never reached by those files before they are deleted',
    },
  ];
}

export const inputTimes = defineCheck({
  codes: ['input-touched'],
  run: ({ inputs }: QuerySubject) => inputs.flatMap(touchedFiles),
});
