import { pathsOf } from '../../stores/tree.ts';
import type { Checkpoint, CheckpointKind } from '../kinds/checkpoint.ts';
import { contentChecksOf } from './check/content.ts';
import { inspectDStream } from './inspect.ts';
import { isLog, layoutOf, METADATA_LOG_FOLDER } from './read/layout.ts';
import { pinLive } from './read/live.ts';
import { readMetadata, type Metadata } from './read/metadata.ts';
import { recordedBy } from './read/references.ts';
import type { DStreamInspection } from './report.ts';
import { rewriteDStream } from './rewrite/index.ts';
import { BARRIERS } from '../folder/own-files.ts';
import { dstreamSteps } from './amend/index.ts';
import { kafkaPositionsOf } from './read/kafka-position.ts';

export type * from './report.ts';

/** The generation that Spark loads comes first: an older one alone could resume without its state. */
function startFilesOf({ layout, loaded }: Metadata): string[][] {
  const all = pathsOf([...layout.generations, ...layout.strays.filter(({ kind }) => kind === 'loaded')]);
  const stages = [all.filter((path) => path === loaded?.file), all.filter((path) => path !== loaded?.file)];
  return stages.filter((stage) => stage.length > 0);
}

function checkpointOf(metadata: Metadata): Checkpoint<DStreamInspection> {
  const { snapshot, loaded } = metadata;
  return {
    kind: 'dstream',
    snapshot,
    position: loaded && {
      batch: loaded.checkpointTime,
      time: loaded.checkpointTime,
      interval: loaded.checkpointInterval,
    },
    startFiles: startFilesOf(metadata),
    barrier: { path: BARRIERS.dstream, spares: [] },
    steps: dstreamSteps(metadata),
    kafkaPositions: (batch) => Promise.resolve(kafkaPositionsOf(metadata, batch)),
    mayGrow: isLog,
    contentChecks: () => contentChecksOf(metadata),
    recorded: () => Promise.resolve(recordedBy(metadata)),
    inspect: (request) => inspectDStream(metadata, request),
    rewrite: (request) => rewriteDStream(metadata, request),
  };
}

/** The checkpoint directory of a Spark Streaming job. */
export const dstream: CheckpointKind<DStreamInspection> = {
  recognizes: (entries) =>
    entries.some(({ path }) => path === METADATA_LOG_FOLDER) || layoutOf(entries).generations.length > 0,
  pin: async (listed, { live }) => checkpointOf(await (live ? pinLive(listed) : readMetadata(listed))),
};
