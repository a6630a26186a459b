import { namenodeOf, sameAddress } from '../../formats/address.ts';
import { sum } from '../../support/units.ts';
import { namenodesOf } from '../batch-log/logged-folders.ts';
import { runChecks } from '../findings/check.ts';
import type { InspectRequest } from '../kinds/checkpoint.ts';
import type { Reference } from '../kinds/inspection.ts';
import { rank, type Finding } from '../findings/finding.ts';
import { inspectSink } from '../sink/inspect.ts';
import type { Snapshot } from '../folder/snapshot.ts';
import { QUERY_CHECKS } from './check/index.ts';
import { readSubject, type QuerySubject } from './check/subject.ts';
import { watermarkOf } from './read/progress.ts';
import type { Query } from './read/query.ts';
import { recordedDirectories } from './read/references.ts';

import { deltaVersionOf, type Source } from './read/sources.ts';
import { bytesByPartition, type OperatorState } from './read/state.ts';
import type { SourceReport, StateOperatorReport, StructuredInspection } from './report.ts';
import { type Sink } from '../sink/read/sink.ts';

function isoTime(time: number | undefined): string | null {
  const date = new Date(time ?? NaN);
  return Number.isNaN(date.getTime()) ? null : date.toISOString();
}

function reportSource(source: Source, { query, kafka, seen: logs }: QuerySubject): SourceReport {
  const { id, offset, described, to } = source;
  const base = { id, offset: offset ?? null };
  if (described.type === 'kafka') {
    const isCommitted = query.progress.next !== query.progress.planned;
    const partitions = kafka.find((batch) => batch.source === source)?.partitions ?? [];
    return {
      ...base,
      type: 'kafka',
      partitions: partitions.map(({ start, ...end }) => ({
        ...end,
        committedOffset: isCommitted ? end.offset : (start ?? null),
      })),
    };
  }
  if (described.type === 'delta')
    return { ...base, ...described, committedVersion: deltaVersionOf(source, query.progress) ?? null };
  const seen = logs.find((files) => files.source === source);
  if (!seen) return { ...base, type: 'unknown' };
  return {
    ...base,
    type: 'files',
    logOffset: to < 0 ? null : to,
    files: seen.files,
    folders: seen.folders.map(({ uri, files }) => ({ uri, files })),
    oldestFileTime: isoTime(seen.oldest),
    newestFileTime: isoTime(seen.newest),
  };
}

function reportState(snapshot: Snapshot, loaded: OperatorState, findings: readonly Finding[]): StateOperatorReport {
  const { operator, version, files } = loaded;
  const { id, metadata, provider, partitions, storeNames, stores } = operator;
  const isLack = ({ code, severity, path = '' }: Finding): boolean =>
    code === 'missing-state' && severity === 'error' && `${path}/`.startsWith(`state/${id}/`);
  return {
    id,
    name: metadata?.name ?? null,
    provider,
    changelog: stores.some((store) => store.files.some((file) => file.type === 'changelog')),
    checkpointIds: stores.some((store) => store.id !== undefined),
    partitions: partitions.count,
    stores: storeNames,
    version,
    complete: provider === 'other' ? null : !findings.some(isLack),
    files: files.length,
    bytes: sum(files.map((path) => snapshot.entry(path)?.size ?? 0)),
    partitionBytes: bytesByPartition(snapshot, loaded),
  };
}

async function isGone(uri: string, { reach }: InspectRequest): Promise<boolean> {
  const stored = (await reach?.(uri))?.stored?.('');
  return stored !== undefined && !(await stored.store.stat(stored.path));
}

/** Where the sink is judged. A folder that is not on HDFS may be a backup, unless the one that its log names is gone. */
async function placeOf(
  { snapshot: { uri }, roots }: Sink,
  request: InspectRequest,
): Promise<Pick<InspectRequest, 'at' | 'cluster'>> {
  if (request.sinkAt) return request.sinkAt;
  const namenode = namenodeOf(uri);
  if (namenode !== undefined)
    return {
      at: uri,
      cluster: sameAddress(namenode, namenodeOf(request.at ?? '') ?? '/') ? request.cluster : undefined,
    };
  const logged = roots.at(-1)?.uri;
  return logged !== undefined && (await isGone(logged, request)) ? { at: uri } : {};
}

export async function inspectQuery(query: Query, request: InspectRequest): Promise<StructuredInspection> {
  const { snapshot, progress } = query;
  const { plan, planned, committed, next } = progress;
  const subject = await readSubject(query, request);
  const { seen, state } = subject;
  const findings = await runChecks(QUERY_CHECKS, subject);

  const { output } = subject;
  const isFileSink = output && output.kind !== 'table' && !(output.kind === 'plain' && output.owner === 'other');
  const files = isFileSink ? output.sink : undefined;
  const uri = files?.snapshot.uri ?? '';
  const sink = files && (await inspectSink(files, { ...(await placeOf(files, request)), leave: request.leave }));
  const directories = recordedDirectories(query);
  const references: Reference[] = [
    ...directories,
    ...seen.flatMap(({ folders }) => folders.map(({ uri, file }) => ({ uri, role: 'input', file }))),
    ...(await query.opaque()),
    ...(sink?.references ?? []),
  ];
  return {
    kind: 'structured',
    checkpointDir: directories[0]?.uri ?? null,
    queryId: progress.queryId ?? null,
    lastPlannedBatch: planned ?? null,
    lastCommittedBatch: committed ?? null,
    nextBatch: next ?? null,
    batchTime: isoTime(plan?.time || undefined),
    watermark: isoTime(watermarkOf(progress) || undefined),
    settings: plan?.settings ?? {},
    sources: query.sources.map((source) => reportSource(source, subject)),
    state: state.map((loaded) => reportState(snapshot, loaded, findings)),
    sink: files ? { uri, ...files.summary } : null,
    namenodes: namenodesOf(references),
    references,
    findings: rank([...findings, ...(sink?.findings ?? []).map((finding) => ({ ...finding, folder: uri }))]),
  };
}
