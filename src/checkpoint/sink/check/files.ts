import { count } from '../../../support/units.ts';
import { defineCheck, type FindingOf } from '../../findings/check.ts';
import type { FaultyOutput } from '../read/sink.ts';
import type { SinkSubject } from './subject.ts';
import { advise } from '../../../support/fix.ts';

function missingOutput({ files, first }: FaultyOutput): FindingOf<'missing-output'>[] {
  if (!first) return [];
  const { path, size, logged } = first;
  const problem =
    size === undefined
      ? 'is in the sink’s log, but not in the folder. Reading the folder fails.'
      : `holds ${count(size, 'byte')}, but is logged with ${logged}. Readers go by the logged size, so they fail or lose rows.`;
  const others = files > 1 ? ` The same goes for ${count(files - 1, 'more file')}.` : '';
  const hint = 'Copy the output folder again. ';
  return [{ code: 'missing-output', severity: 'error', message: `${path} ${problem}${others}`, path, hint }];
}

function notCompared(uri: string): FindingOf<'not-checked'> {
  return {
    code: 'not-checked',
    severity: 'warning',
    message: "The sink's log is long, so it was not compared with the data files.",
    ...advise('To compare them', 'ckpt', 'inspect', uri),
    assumes: "the files that the sink's log names are there",
  };
}

/** Each file that the log names is there, with its logged size. */
export const loggedFiles = defineCheck({
  codes: ['missing-output', 'not-checked'],
  run: ({ sink }: SinkSubject) =>
    sink.snapshot.tree.logAlone ? [notCompared(sink.snapshot.uri)] : [sink.absent, sink.resized].flatMap(missingOutput),
});
