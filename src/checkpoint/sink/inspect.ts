import { namenodesOf } from '../batch-log/logged-folders.ts';
import { runChecks } from '../findings/check.ts';
import type { InspectRequest } from '../kinds/checkpoint.ts';
import { rank } from '../findings/finding.ts';
import { SINK_CHECKS } from './check/index.ts';
import type { Sink } from './read/sink.ts';
import type { FileSinkInspection } from './report.ts';

export async function inspectSink(sink: Sink, request: InspectRequest): Promise<FileSinkInspection> {
  const { summary, roots } = sink;
  const references = roots.map(({ uri, file }) => ({ uri, role: 'output', file }));
  return {
    kind: 'file-sink',
    checkpointDir: roots.length === 1 ? (roots[0]?.uri ?? null) : null,
    ...summary,
    namenodes: namenodesOf(references),
    references,
    findings: rank(await runChecks(SINK_CHECKS, { sink, request })),
  };
}
