import { cached } from '../../../support/cached.ts';
import { inParallel } from '../../../support/parallel.ts';
import type { Reference } from '../../kinds/inspection.ts';
import { readOpaqueReferences } from './opaque.ts';
import type { Snapshot } from '../../folder/snapshot.ts';
import { readProgress, type Progress } from './progress.ts';
import { readSchemaLogs, type SchemaLogEntry } from './schema-logs.ts';
import { readSeenFiles, type SeenFiles } from './seen-files.ts';
import { isFileSource, readSources, type Source } from './sources.ts';
import { readOperators, type Operator } from './state-layout.ts';
import { readState, type OperatorState } from './state.ts';

/** A query's checkpoint with its small files read. The logs of its file sources are read when they are asked for. */
export interface Query {
  snapshot: Snapshot;
  progress: Progress;
  sources: Source[];
  operators: Operator[];
  schemaLogs: SchemaLogEntry[];
  /** One for each file source. Reads the logs once, however often it is asked. */
  seenFiles: (leave?: readonly string[]) => Promise<SeenFiles[]>;
  /** What the next batch loads, for each operator. Read once, too. */
  state: () => Promise<OperatorState[]>;
  /** Addresses in formats that only a source or a sink itself knows. Read once, too. */
  opaque: () => Promise<Reference[]>;
}

export async function readQuery(listed: Snapshot): Promise<Query> {
  const progress = await readProgress(listed);
  const snapshot = listed.edit({ hold: progress.held });
  const sources = await readSources(snapshot, progress);
  const operators = await readOperators(snapshot, progress);
  const schemaLogs = await readSchemaLogs(snapshot);

  const known = new Map<string, Promise<SeenFiles[]>>();
  const seenFiles = (leave: readonly string[] = []): Promise<SeenFiles[]> =>
    cached(known, JSON.stringify(leave), () =>
      inParallel(sources.filter(isFileSource), 1, (source) => readSeenFiles(snapshot, source, leave)),
    );
  let loaded: Promise<OperatorState[]> | undefined;
  const state = (): Promise<OperatorState[]> =>
    (loaded ??= inParallel(operators, 1, (operator) => readState(snapshot, operator, progress.next ?? 0)));
  let found: Promise<Reference[]> | undefined;
  const opaque = (): Promise<Reference[]> => (found ??= readOpaqueReferences(query));
  const query = { snapshot, progress, sources, operators, schemaLogs, seenFiles, state, opaque };
  return query;
}
