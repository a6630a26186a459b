// Finds the checkpoints and the outputs under a folder, without listing all that they hold.
import { posix } from 'node:path';
import type { Finding } from '../checkpoint/findings/finding.ts';
import { kindOf } from '../checkpoint/kinds/index.ts';
import { DELTA_LOG } from '../checkpoint/output/tables/index.ts';
import { SINK_LOG } from '../checkpoint/sink/read/sink.ts';
import { DESCRIPTOR } from '../containers/repository/names.ts';
import type { Place, Session } from '../pipeline/session.ts';
import type { Entry } from '../stores/store.ts';
import { hasCode, type CkptError } from '../support/errors.ts';
import { inParallel } from '../support/parallel.ts';

export interface Found {
  uri: string;
  isCheckpoint: boolean;
  /** A folder can be a query's checkpoint and its output at once. */
  output?: 'files' | 'table';
}

/** What ckpt or HDFS keeps aside. */
const SET_ASIDE = /^\.(Trash|snapshot)$|\.ckpt-(originals|replaced|partial)-/;
const OF_AN_OUTPUT = /=|^(_spark_metadata|_delta_log|\.hoodie|metadata)$/;
const OF_A_CHECKPOINT = /^(offsets|commits|sources|sinks|state|receivedData|receivedBlockMetadata|[\da-f-]{36})$/;

export function unread(uri: string, { message, hint, fixes: [fix] }: CkptError): Finding {
  const found = { code: 'no-access', severity: 'error', folder: uri, hint, ...(fix && { fix }) } as const;
  return { ...found, message: `${uri} was not checked: ${message}` };
}

function classify(entries: readonly Entry[]): Omit<Found, 'uri'> {
  const has = (name: string): boolean => entries.some(({ path, kind }) => path === name && kind === 'directory');
  const isTable = has(DELTA_LOG) || has('.hoodie') || (has('metadata') && has('data'));
  return {
    isCheckpoint: !!kindOf(entries.filter(({ path }) => path !== SINK_LOG)) || (has('offsets') && has('commits')),
    output: has(SINK_LOG) ? 'files' : isTable ? 'table' : undefined,
  };
}

/** A checkpoint may lie inside an output or inside another checkpoint. A folder that may not be listed is a warning. */
export async function search(
  session: Session,
  { store, location }: Place,
  isSkipped: (uri: string) => boolean = () => false,
): Promise<{ found: Found[]; findings: Finding[] }> {
  const found: Found[] = [];
  const findings: Finding[] = [];
  const visit = async (folder: string): Promise<string[]> => {
    const uri = store.uri(folder);
    if (isSkipped(uri)) return [];
    const entries = await store.list(folder, { shallow: true }).catch((error: unknown) => {
      if (folder === location.path || !hasCode(error, 'denied', 'not-found', 'unsafe-path')) throw error;
      if (error.code !== 'not-found') findings.push({ ...unread(uri, error), severity: 'warning' });
      return [];
    });
    if (entries.some(({ path }) => path === DESCRIPTOR)) return [];
    const { isCheckpoint, output } = classify(entries);
    if (isCheckpoint || output) found.push({ uri, isCheckpoint, output });
    const passed = [SET_ASIDE, ...(output ? [OF_AN_OUTPUT] : []), ...(isCheckpoint ? [OF_A_CHECKPOINT] : [])];
    return entries
      .filter(({ kind, path }) => kind === 'directory' && !passed.some((pattern) => pattern.test(path)))
      .map(({ path }) => posix.join(folder, path));
  };
  for (let level = [location.path]; level.length > 0;)
    level = (await inParallel(level, session.concurrency, visit)).flat();
  return { found: found.sort((left, right) => (left.uri < right.uri ? -1 : 1)), findings };
}
