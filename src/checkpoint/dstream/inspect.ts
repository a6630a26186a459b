import { namenodeOf } from '../../formats/address.ts';
import { totalSize } from '../../stores/tree.ts';
import { sum } from '../../support/units.ts';
import { runChecks } from '../findings/check.ts';
import type { InspectRequest } from '../kinds/checkpoint.ts';
import { rank } from '../findings/finding.ts';
import { DSTREAM_CHECKS } from './check/index.ts';
import { neededBlocks, recordsOf, type Block } from './read/block-log.ts';
import type { Stream } from './read/graph.ts';
import { applicationClasses, describeJob } from './read/job.ts';
import { shardPositions, type ShardRange } from './read/kinesis.ts';
import type { Loaded, Metadata } from './read/metadata.ts';
import type { SavedRdd } from './read/needs.ts';
import { isEnabled, RECEIVER_LOG, shownSettings } from './read/settings.ts';
import { sourcesOf } from './read/sources.ts';
import { readSubject, type Subject } from './read/subject.ts';
import type {
  DStreamInspection,
  DStreamLogs,
  DStreamSource,
  GenerationSummary,
  GraphNode,
  SavedState,
} from './report.ts';

function summarize(generation: Metadata['generations'][number]): GenerationSummary {
  if ('problem' in generation)
    return { file: generation.file, readable: false, checkpointTime: null, checkpointDir: null };
  const { file, checkpointTime, checkpointDir } = generation;
  return { file, readable: true, checkpointTime, checkpointDir };
}

function nodeOf({ id, type, operation, callSite, output, parents, window, checkpointInterval }: Stream): GraphNode {
  return { id, type, operation, callSite, output, parents, window, checkpointInterval };
}

function savedState(rdd: SavedRdd, { state, snapshot }: Subject): SavedState {
  const { tree, path, parts = [] } = state.find((folder) => folder.rdd === rdd) ?? {};
  return {
    node: rdd.stream.id,
    batchTime: rdd.time,
    uri: rdd.uri,
    path: tree === snapshot ? (path ?? null) : null,
    needed: rdd.needed,
    parts: parts.length,
    bytes: totalSize(parts),
  };
}

function withShards(source: DStreamSource, loaded: Loaded, { log }: Metadata): DStreamSource {
  const rangesOf = (blocks: readonly Block[]): ShardRange[] =>
    blocks.flatMap(({ streamId, shards = [] }) => (streamId === source.streamId ? shards : []));
  const logged = rangesOf([...[...log.batches.values()].flat(), ...log.unallocated.values()]);
  const needed = rangesOf(neededBlocks(log, loaded.blocksFrom).map(({ block }) => block));
  return logged.length === 0 ? source : { ...source, shards: shardPositions(logged, needed) };
}

function logsOf({ snapshot, layout, loaded, log, received }: Subject): DStreamLogs {
  const { unprocessed, stranded, dataLogs, unlogged } = received;
  const lost = new Set([...(stranded?.blocks ?? []), ...dataLogs.flatMap((each) => each.lost), ...unlogged]);
  const receivers = loaded !== undefined && loaded.blocksFrom.size > 0;
  const bytesOf = (files: readonly { path: string }[]): number =>
    sum(files.map(({ path }) => snapshot.entry(path)?.size ?? 0));
  return {
    receivers,
    writeAheadLog: receivers && isEnabled(loaded, RECEIVER_LOG),
    metadataFiles: layout.metadataLogs.length,
    metadataBytes: bytesOf(layout.metadataLogs),
    events: log.events,
    dataFiles: layout.dataLogs.length,
    dataBytes: bytesOf(layout.dataLogs),
    unprocessedBlocks: unprocessed.length,
    latestBlocks: log.unallocated.size + (log.batches.get(log.lastAllocated ?? 0)?.length ?? 0),
    unprocessedRecords: recordsOf(unprocessed),
    lostBlocks: unprocessed.filter((block) => lost.has(block)).length,
    unreportedBlocks: received.unreported,
    replayedBlocks: received.replayed.length,
  };
}

export async function inspectDStream(metadata: Metadata, request: InspectRequest): Promise<DStreamInspection> {
  const subject = await readSubject(metadata, request);
  const { loaded, references } = subject;
  return {
    kind: 'dstream',
    checkpointDir: loaded?.checkpointDir ?? null,
    namenodes: [...new Set(references.flatMap(({ uri }) => namenodeOf(uri) ?? []))],
    job: loaded ? describeJob(loaded) : null,
    generations: metadata.generations.map(summarize),
    graph: loaded?.streams.map(nodeOf) ?? [],
    sources: loaded ? sourcesOf(loaded).map((source) => withShards(source, loaded, metadata)) : [],
    state: loaded?.rdds.map((rdd) => savedState(rdd, subject)) ?? [],
    logs: logsOf(subject),
    classes: loaded ? applicationClasses(loaded) : [],
    settings: loaded ? shownSettings(loaded, request.showSecrets) : {},
    references,
    findings: rank(await runChecks(DSTREAM_CHECKS, subject)),
  };
}
