import { advise } from '../../../support/fix.ts';
import { count } from '../../../support/units.ts';
import { defineCheck, type FindingOf } from '../../findings/check.ts';
import type { Input } from '../read/input.ts';
import type { Upstream } from '../read/upstream.ts';
import type { QuerySubject } from './subject.ts';
import { lastBatchBefore } from '../amend/replay.ts';

async function checkUpstream(
  { query, request }: QuerySubject,
  input: Input,
  { uri, isUnfinished, shared, takenBack: { files, first } }: Upstream,
): Promise<FindingOf<'input-rewound' | 'incomplete-copy'>[]> {
  if (isUnfinished) {
    const message = `The query reads ${uri}, where a ckpt run has not finished.`;
    return [{ code: 'incomplete-copy', severity: 'error', message, ...advise('To see which', 'ckpt', 'inspect', uri) }];
  }
  if (!first) return [];
  const batch = await lastBatchBefore(query, input.path, first.logOffset);
  const sink = request.sink ? ['--sink', request.sink.uri] : [];
  const next =
    batch === undefined
      ? { hint: 'The query has no batch from before those files. Restore an older backup of it, or undo that change.' }
      : advise('Take this query back too', 'ckpt', 'rewind', query.snapshot.uri, ...sink, '--to-batch', String(batch));
  const found = { code: 'input-rewound', path: input.path, ...next } as const;
  const read = `The query has read ${count(files, 'file')} that the log of ${uri} no longer names, such as ${first.uri}.`;
  const effect = 'Spark writes those rows again under new names, and this query counts them twice.';
  if (shared > 0)
    return [{ ...found, severity: 'error', message: `${read} Their batches were taken back, so ${effect}` }];
  const message = `${read} If their batches were taken back, ${effect}`;
  return [
    {
      ...found,
      severity: 'warning',
      message,
      assumes: `those files were pruned from the log of ${uri}, not taken back`,
    },
  ];
}

/** A query that reads another's file sink has read nothing that this sink has taken back. */
export const upstreamSinks = defineCheck({
  codes: ['input-rewound', 'incomplete-copy'],
  async run(subject: QuerySubject) {
    const found = subject.inputs.flatMap((input) => input.sinks.map((sink) => checkUpstream(subject, input, sink)));
    return (await Promise.all(found)).flat();
  },
});
