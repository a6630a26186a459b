// Which output is which query's. A file sink records no query, so its batches and their times must tell.
import { readTable } from '../../../checkpoint/output/tables/index.ts';
import { SINK_LOG } from '../../../checkpoint/sink/read/sink.ts';
import type { Session } from '../../../pipeline/session.ts';
import { listIfThere } from '../../../stores/tree.ts';
import { inParallel } from '../../../support/parallel.ts';
import type { Found } from '../../search.ts';
import { liesIn } from '../recorded.ts';

const RECENT_BATCHES = 20;

export interface Query {
  uri: string;
  id: string | null;
  inputs: readonly string[];
}

export interface Fit {
  sink: string;
  /** Why it was chosen, unless the output itself names the query. */
  guess?: string;
}

interface Candidate extends Fit {
  query: string;
  /** Compared from the left; higher is better. */
  score: number[];
}

/** When each batch's file in a log was written. */
type BatchTimes = ReadonlyMap<number, number>;

async function batchTimes(session: Session, log: string): Promise<BatchTimes> {
  const { store, location } = await session.place(log);
  const entries = await listIfThere(store, location.path, { shallow: true });
  const batches = entries.filter(({ path }) => /^\d+(\.compact)?$/.test(path));
  return new Map(batches.map(({ path, modified }) => [parseInt(path, 10), modified]));
}

const newestOf = (times: BatchTimes): number => [...times.keys()].reduce((a, b) => Math.max(a, b), -1);

/** How many names two addresses have in common, from the start. */
function nearness(left: string, right: string): number {
  const others = right.split('/');
  return [...left.split('/'), null].findIndex((name, index) => name !== others[index]);
}

/** Spark logs a batch in the sink after it has planned the batch, and before it commits it. */
function compare(
  planned: BatchTimes,
  committed: BatchTimes,
  logged: BatchTimes,
  newest: number,
): { share: number; isLevel: boolean } {
  const last = newestOf(committed);
  const recent = Array.from({ length: RECENT_BATCHES }, (_, back) => last - back).filter(
    (batch) => logged.has(batch) && planned.has(batch),
  );
  const within = recent.filter((batch) => {
    const time = logged.get(batch) ?? 0;
    return (planned.get(batch) ?? Infinity) <= time && time <= (committed.get(batch) ?? 0);
  });
  return {
    share: within.length / Math.max(recent.length, 1),
    isLevel: newest === last || newest === newestOf(planned),
  };
}

async function fileSinkCandidates(
  session: Session,
  queries: readonly Query[],
  sinks: readonly Found[],
): Promise<Candidate[]> {
  const logs = await inParallel(sinks, session.concurrency, async ({ uri }) => {
    const logged = await batchTimes(session, `${uri}/${SINK_LOG}`);
    return { sink: uri, logged, newest: newestOf(logged) };
  });
  const candidates = await inParallel(queries, session.concurrency, async ({ uri, inputs }) => {
    const [planned, committed] = [
      await batchTimes(session, `${uri}/offsets`),
      await batchTimes(session, `${uri}/commits`),
    ];
    return logs.flatMap(({ sink, logged, newest }): Candidate[] => {
      const { share, isLevel } = compare(planned, committed, logged, newest);
      const isInside = liesIn(uri, [sink]);
      const isTimely = share > 0.5;
      if (!(isInside || isTimely || isLevel) || inputs.some((input) => liesIn(input, [sink]))) return [];
      const guess = isInside
        ? 'the checkpoint lies in it'
        : isTimely
          ? "its batches were written during this query's"
          : `it ends at batch ${newest} too, but the times do not fit`;
      const score = [Number(isInside), Number(isTimely), nearness(uri, sink), share, Number(isLevel)];
      return [{ query: uri, sink, guess, score }];
    });
  });
  return candidates.flat();
}

async function tableCandidates(
  session: Session,
  queries: readonly Query[],
  tables: readonly Found[],
): Promise<Candidate[]> {
  const pairs = tables.flatMap((table) => queries.map((query) => ({ sink: table.uri, query })));
  const candidates = await inParallel(pairs, session.concurrency, async ({ sink, query }): Promise<Candidate[]> => {
    const table = await readTable(await session.tree(sink), query.id ?? undefined);
    if (table?.owner === 'this') return [{ query: query.uri, sink, score: [2] }];
    return table && liesIn(query.uri, [sink])
      ? [{ query: query.uri, sink, guess: 'the checkpoint lies in it', score: [1] }]
      : [];
  });
  return candidates.flat();
}

function bestFirst({ score: left }: Candidate, { score: right }: Candidate): number {
  return left.map((value, index) => (right[index] ?? 0) - value).find((difference) => difference !== 0) ?? 0;
}

/** The sink that fits each query best, by the query's checkpoint. No sink goes to two. */
export async function fitSinks(
  session: Session,
  queries: readonly Query[],
  outputs: readonly Found[],
): Promise<Map<string, Fit>> {
  const ofKind = (kind: Found['output']): Found[] => outputs.filter(({ output }) => output === kind);
  const candidates = [
    ...(await tableCandidates(session, queries, ofKind('table'))),
    ...(await fileSinkCandidates(session, queries, ofKind('files'))),
  ].sort(bestFirst);
  const fits = new Map<string, Fit>();
  const taken = new Set<string>();
  for (const candidate of candidates) {
    const { query, sink, guess } = candidate;
    if (fits.has(query) || taken.has(sink)) continue;
    const isRival = (other: Candidate): boolean =>
      other !== candidate && (other.query === query || other.sink === sink) && bestFirst(other, candidate) === 0;
    const doubt = candidates.some(isRival) ? '; another pairing fits as well' : '';
    fits.set(query, { sink, guess: guess && guess + doubt });
    taken.add(sink);
  }
  return fits;
}
