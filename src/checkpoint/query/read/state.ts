import { isWholeSchema } from '../../../formats/query/state-files.ts';
import { pathsOf } from '../../../stores/tree.ts';
import type { Snapshot } from '../../folder/snapshot.ts';
import { LARGEST_METADATA } from './progress.ts';
import { splitSchemaPath, type Operator } from './state-layout.ts';
import { needsOf, type Lack } from './state-needs.ts';

/** One version of an operator's state, as Spark would load it. */
export interface OperatorState {
  operator: Operator;
  version: number;
  /** The files that it needs and has. */
  files: string[];
  /** What would make the load fail, once for each file. */
  lacks: Lack[];
}

/** Spark compares the query with these before it loads any state. It writes an unrecorded one anew if that is gone. */
async function schemaLacks(snapshot: Snapshot, { id, metadata }: Operator): Promise<Lack[]> {
  const recorded = (metadata?.schemaPaths ?? []).flatMap((uri) => splitSchemaPath(uri)?.path ?? []);
  const unrecorded = new RegExp(`^state/${id}/0/([^/]+/)?_metadata/schema$`);
  const lacks: Lack[] = [];
  for (const path of [...recorded, ...pathsOf(snapshot.files).filter((each) => unrecorded.test(each))]) {
    if (!snapshot.entry(path)) lacks.push({ path, reason: 'is missing' });
    else if (!isWholeSchema(await snapshot.read(path, LARGEST_METADATA))) lacks.push({ path, reason: 'is cut short' });
  }
  return lacks;
}

export async function readState(snapshot: Snapshot, operator: Operator, version: number): Promise<OperatorState> {
  const needs = operator.provider === 'other' ? [] : await needsOf(snapshot, operator, version);
  const files = needs.flatMap((need) => need.files);
  const lacks = [...needs.flatMap((need) => need.lack ?? []), ...(await schemaLacks(snapshot, operator))];
  const distinct = [...new Map(lacks.map((lack) => [lack.path, lack])).values()];
  return { operator, version, files, lacks: distinct };
}
