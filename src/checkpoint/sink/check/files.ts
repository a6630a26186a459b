import { count } from '../../../support/units.ts';
import { defineCheck, type FindingOf } from '../../findings/check.ts';
import type { FaultyOutput } from '../read/sink.ts';
import type { SinkSubject } from './subject.ts';

function missingOutput({ files, first }: FaultyOutput): FindingOf<'missing-output'>[] {
  if (!first) return [];
  const { path, size, logged } = first;
  const problem =
    size === undefined
      ? 'is in the sink’s log, but not in the folder. Reading the folder fails.'
      : `holds ${count(size, 'byte')}, but is logged with ${logged}. Readers go by the logged size, so they fail or lose rows.`;
  const others = files > 1 ? ` The same goes for ${count(files - 1, 'more file')}.` : '';
  const hint = 'Copy the output folder again.';
  return [{ code: 'missing-output', severity: 'error', message: `${path} ${problem}${others}`, path, hint }];
}

/** Each file that the log names is there, with its logged size. */
export const loggedFiles = defineCheck({
  codes: ['missing-output'],
  run: ({ sink }: SinkSubject) => [sink.absent, sink.resized].flatMap(missingOutput),
});
