import { nameBatches } from '../../batch-log/findings.ts';
import type { FindingOf } from '../../findings/check.ts';
import { TABLE_NAMES, type Table } from '../../output/tables/index.ts';
import type { Progress } from '../read/progress.ts';

const SHOWN_WRITERS = 5;

const quoted = (writers: readonly (readonly [string, number])[]): string =>
  writers.map(([name]) => JSON.stringify(name)).join(' or ');

/** A table that remembers no batch under the query's id. No checkpoint holds a name that the job chose instead. */
export function untoldTable(
  table: Table,
  { planned = -1, next = 0 }: Progress,
  isRunning = false,
): FindingOf<'sink-ahead' | 'not-checked'>[] {
  const subject = `The ${TABLE_NAMES[table.kind]} table`;
  const writers = [...table.namedWriters].sort(([, left], [, right]) => right - left);
  const ahead = writers.filter(([, batch]) => batch > planned).slice(0, SHOWN_WRITERS);
  const [first] = ahead;
  // The table of a running query is read after its checkpoint.
  if (first && !isRunning) {
    const [name, batch] = first;
    return [
      {
        code: 'sink-ahead',
        severity: 'warning',
        path: table.log,
        message: `${subject} holds batch ${batch} of a writer named ${JSON.stringify(name)}. If that is this job, the table drops the new rows of ${nameBatches([[planned + 1, batch]])} without a word.`,
        hint: table.remedy(next),
        assumes: `the job does not write as ${quoted(ahead)}`,
      },
    ];
  }
  const shown = writers.slice(0, SHOWN_WRITERS).map(([name, batch]) => `${JSON.stringify(name)} is at batch ${batch}`);
  const known = shown.length > 0 ? ` Its writer ${shown.join(', and ')}.` : '';
  const found = {
    code: 'not-checked',
    severity: 'info',
    path: table.log,
    message: `${subject} was not compared with the checkpoint. ${table.unchecked ?? ''}${known}`,
  } as const;
  const inStep = writers.filter(([, batch]) => batch >= next - 1).slice(0, SHOWN_WRITERS);
  if (inStep.length > 0) return [{ ...found, assumes: `the job writes as ${quoted(inStep)}` }];
  const hint = 'Check that --sink names this query’s table, and compare its history with the checkpoint.';
  const holds = next > 0 ? `the batches up to ${next - 1}, and none after ${planned}` : `no batch after ${planned}`;
  return planned < 0 ? [] : [{ ...found, hint, assumes: `its table holds ${holds}` }];
}
