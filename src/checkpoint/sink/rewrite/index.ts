import { shellWord } from '../../../support/shell.ts';
import { Relocation } from '../../batch-log/relocation.ts';
import { rewriteLogs } from '../../batch-log/rewrite-logs.ts';
import type { RewriteRequest, Rewritten } from '../../kinds/checkpoint.ts';
import { rank, type Finding } from '../../findings/finding.ts';
import type { Sink } from '../read/sink.ts';

export async function rewriteSink({ snapshot, log, roots }: Sink, request: RewriteRequest): Promise<Rewritten> {
  const directories = roots.map(({ uri }) => uri);
  const relocation = new Relocation(request, { address: request.address, directories, namenodes: [] }, directories);
  const logs = await rewriteLogs(snapshot, [log], 'sink', relocation);
  // Every current entry lies under a root, so these can only stand in superseded files.
  const stranded = logs.unmapped.map(({ uri, file }): Finding => ({
    code: 'foreign-reference',
    severity: 'warning',
    message: `${file} names files under ${uri}, outside the output folder. A later compaction has replaced that log.`,
    path: file,
    hint: `Spark does not read it again. To change it all the same, pass --map ${shellWord(`${uri}=NEW`)}.`,
  }));
  return {
    snapshot: snapshot.edit({ replace: logs.replace, omit: ({ path }) => logs.omits(path) }),
    changes: relocation.changes(),
    unused: relocation.unusedRules(),
    findings: rank([...logs.findings, ...stranded]),
  };
}
