import type { Checkpoint, CheckpointKind } from '../kinds/checkpoint.ts';
import { stateContentChecks } from './check/content.ts';
import { hasWholeLogs } from './check/index.ts';
import { startFiles, type Progress } from './read/progress.ts';
import { inspectQuery } from './inspect.ts';
import { pinRunningQuery } from './read/live.ts';
import { recordedBy } from './read/references.ts';
import { rewriteQuery } from './rewrite/index.ts';
import { readQuery } from './read/query.ts';
import type { StructuredInspection } from './report.ts';
import { BARRIERS } from '../folder/own-files.ts';
import { querySteps } from './amend/index.ts';
import { kafkaPositionsOf } from './amend/offsets.ts';
import { writesOf } from './read/writes.ts';

export type * from './report.ts';

function positionOf({ planned, committed, plan, previousPlan }: Progress): Checkpoint['position'] {
  if (committed === undefined) return undefined;
  const batch = planned === committed ? plan : planned === committed + 1 ? previousPlan : undefined;
  return { batch: committed, ...(batch?.time ? { time: batch.time } : {}) };
}

/** The checkpoint of a Structured Streaming query. */
export const structured: CheckpointKind<StructuredInspection> = {
  recognizes(entries) {
    const has = (pattern: RegExp): boolean => entries.some(({ path }) => pattern.test(path));
    if (has(/^(offsets|commits)\/\d+$/)) return true;
    return (
      entries.some(({ path, kind }) => path === 'metadata' && kind === 'file') &&
      has(/^(offsets|commits|sources|state)(\/|$)/)
    );
  },

  async pin(listed, { live }): Promise<Checkpoint<StructuredInspection>> {
    const query = await readQuery(live ? await pinRunningQuery(listed, hasWholeLogs) : listed);
    return {
      kind: 'structured',
      snapshot: query.snapshot,
      position: positionOf(query.progress),
      startFiles: startFiles(query.progress),
      barrier: { path: BARRIERS.structured, spares: ['metadata'] },
      steps: querySteps(query),
      writes: writesOf(query),
      kafkaPositions: (batch) => kafkaPositionsOf(query, batch),
      // Spark writes each file under another name, and renames it when it is whole.
      mayGrow: () => false,
      contentChecks: async () => stateContentChecks(query.snapshot, await query.state()),
      recorded: () => recordedBy(query),
      inspect: (request) => inspectQuery(query, request),
      rewrite: (request) => rewriteQuery(query, request),
    };
  },
};
