// The search may block, but it is never wrong. CKPT_TEST_RUNS asks for more cases, and CKPT_TEST_SEED for others.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { idOf } from '../../../src/checkpoint/kafka/runs.ts';
import { ModelLog, search, type Entry } from './model.ts';

const RUNS = Number(process.env.CKPT_TEST_RUNS ?? 4000);
const SEED = Number(process.env.CKPT_TEST_SEED ?? 1);

const share = fc.nat(100).map((percent) => percent / 100);
const seldom = <T>(arbitrary: fc.Arbitrary<T>) =>
  fc.oneof({ weight: 3, arbitrary: fc.constant(undefined) }, { weight: 1, arbitrary });

/** Records with one timestamp, of so few values that many are identical. */
const burst = fc.record({
  step: fc.constantFrom(10, 10, 10, 10, -25),
  values: fc.array(fc.constantFrom('a', 'a', 'b', 'c'), { minLength: 1, maxLength: 5 }),
  transaction: seldom(fc.constantFrom('committed', 'aborted', 'retried')),
});

const world = fc.record({
  bursts: fc.array(burst, { maxLength: 14, size: 'max' }),
  position: share,
  /** How much of what follows the position had been written at the backup. Without one, the source is asked. */
  backup: fc.option(share, { nil: undefined, freq: 2 }),
  sourceExpired: seldom(share),
  sourceCompacted: seldom(fc.nat()),
  run: fc.constantFrom(1, 2, 8),
  mirror: fc.record({
    committedOnly: fc.boolean(),
    transactional: seldom(fc.constant(true)),
    older: seldom(fc.nat(3)),
    began: seldom(share),
    reached: seldom(share),
    /** Where it was killed, and how far back it went on. */
    restarts: fc.oneof(fc.constant([]), fc.array(fc.tuple(share, share), { maxLength: 2 })),
    compacted: seldom(fc.nat()),
  }),
});

type World = typeof world extends fc.Arbitrary<infer Value> ? Value : never;

const between = (low: number, high: number, part: number) => low + Math.round(part * (high - low));

function sourceOf({ bursts }: World): ModelLog {
  const log = new ModelLog();
  let time = 1000;
  for (const [index, { step, values, transaction }] of bursts.entries()) {
    time += step;
    const write = (state: Entry['state']) => {
      for (const value of values) log.append(time, `${value}${index}`, state);
      if (transaction) log.append(time, '', 'marker');
    };
    if (transaction === 'aborted' || transaction === 'retried') write('aborted');
    if (transaction !== 'aborted') write('committed');
  }
  return log;
}

/** Compaction keeps the last of identical records, since they have one key. */
const compaction = (seed: number, log: ModelLog) => (entry: Entry) => {
  const last = log.entries.findLast((each) => idOf(each) === idOf(entry))!;
  return entry.state !== 'marker' && (entry !== last || ((seed >> (entry.origin % 29)) & 3) === 1);
};

function mirrorOf({ mirror }: World, copied: Entry[]): ModelLog {
  const log = new ModelLog();
  for (let index = 0; index < (mirror.older ?? 0); index++) log.append(index, 'older', 'committed', -1);
  let from = between(0, copied.length, mirror.began ?? 0);
  let furthest = from;
  for (const [killed, back] of mirror.restarts) {
    const end = between(from, copied.length, killed);
    const next = between(from, end, back);
    log.copy(copied.slice(from, next)).copy(copied.slice(next, end), mirror.transactional ? 'aborted' : 'committed');
    if (mirror.transactional) log.append(5000, '', 'marker');
    [from, furthest] = [next, Math.max(furthest, end)];
  }
  // The cleaner leaves the newest segment alone, so by its turn a second copy has caught up with the first.
  const least = mirror.compacted === undefined ? from : furthest;
  log.copy(copied.slice(from, between(least, copied.length, mirror.reached ?? 1)));
  return mirror.compacted === undefined ? log : log.compact(compaction(mirror.compacted, log));
}

/** What a backup saw: a transaction whose marker was yet to come was open. */
function atBackup(source: ModelLog, end: number, { bursts }: World): ModelLog {
  const then = source.until(end);
  const isOpen = ({ offset, hash, state }: Entry) =>
    state !== 'marker' &&
    bursts[Number(hash.slice(1))].transaction &&
    !then.entries.some((each) => each.offset > offset && each.state === 'marker');
  then.entries = then.entries.map((entry) => (isOpen(entry) ? { ...entry, state: 'open' } : entry));
  return then;
}

function isWithin(part: string[], whole: string[]): boolean {
  const sorted = part.toSorted();
  return whole.toSorted().reduce((found, id) => found + Number(sorted[found] === id), 0) === part.length;
}

async function judge(drawn: World) {
  const source = sourceOf(drawn);
  const all = source.entries.filter(({ state }) => state !== 'marker');
  const copied = all.filter(({ state }) => state === 'committed' || !drawn.mirror.committedOnly);
  const mirror = mirrorOf(drawn, copied);
  const position = between(0, source.end, drawn.position);
  const end = between(position, source.end, drawn.backup ?? 1);
  const seen = atBackup(source, end, drawn).expire(between(0, position, drawn.sourceExpired ?? 0));
  if (drawn.sourceCompacted !== undefined) {
    seen.compact(compaction(drawn.sourceCompacted, seen));
    mirror.compact(() => false);
  }
  const reach = { run: drawn.run, quiet: 200, most: 1000 };
  const { place, obstacle } = await search(seen, position, mirror, reach, drawn.backup === undefined);
  if (!place) return 'blocked';

  const visible = mirror.entries.filter(({ state }) => state === 'committed');
  const read = visible.filter(({ offset }) => offset >= place.at).map(idOf);
  const unread = copied.filter(({ origin }) => origin >= position);
  const held = unread.filter(({ origin }) => visible.some((each) => each.origin === origin));
  // What the source has compacted away, the job would not have read there either.
  const isLeft = ({ offset }: Entry) => offset >= end || seen.entries.some((each) => each.offset === offset);
  const due = held.filter((each) => each.state === 'committed' && isLeft(each)).map(idOf);
  const show = (log: ModelLog) =>
    log.entries.map((each) => `${each.offset}:${each.hash}@${each.timestamp}${each.state[0]}`).join(' ');
  const story = `${show(seen)} |${position}\n${show(mirror)}\n${JSON.stringify({ place, obstacle, due })}`;

  // Identical records cannot be told apart, and need not be.
  const ahead = all.filter(({ origin }) => origin >= position);
  const [expected, committed] = [ahead, ahead.filter(({ state }) => state === 'committed')].map((run) => run.map(idOf));
  const begins = (whole: string[]) => read.every((id, index) => id === whole[index]);
  const skippable = [...ahead.map(({ state }) => state), 'committed'].indexOf('committed');
  const orders = [committed, ...Array.from({ length: skippable + 1 }, (_, aborted) => expected.slice(aborted))];
  const isOnce = mirror.settings.compacted ? isWithin(read, expected) : orders.some(begins);
  const isLost = !isWithin(due, read);
  const isDoubled = obstacle ? read.length - held.length > place.twice : !isOnce;
  if (!isLost && !isDoubled) return obstacle ? 'nearest' : 'exact';

  // Each of these is a condition that the report states, and that this world breaks.
  const before = new Set(all.filter(({ offset }) => offset < end).map(idOf));
  const broken = {
    'no-replay': all.some((each) => each.offset >= end && before.has(idOf(each))),
    'in-time-order': drawn.bursts.some(({ step }) => step < 0),
    'alike-in-source': !isLost && new Set(visible.map(({ origin }) => origin)).size < visible.length,
  };
  const isExcused = place.trusts.some((trust) => broken[trust]);
  expect(isExcused, `a record is ${isLost ? 'lost' : 'read twice'}\n${story}`).toBe(true);
  return 'excused';
}

test(
  'an exact place loses and doubles nothing, and the nearest loses nothing',
  { timeout: 60_000 + RUNS },
  async () => {
    const endings = { exact: 0, nearest: 0, blocked: 0, excused: 0 };
    await fc.assert(
      fc.asyncProperty(world, async (drawn) => void endings[await judge(drawn)]++),
      { seed: SEED, numRuns: RUNS },
    );
    if (process.env.CKPT_TEST_RUNS) console.log(endings);
    // A search that always blocked would pass the rest.
    expect(endings.exact).toBeGreaterThan(0.4 * RUNS);
  },
);

test('in a whole copy of a source that can be asked, the place is always found', async () => {
  const plain = world.map((drawn): World => {
    const bursts = drawn.bursts.map((each) =>
      each.transaction === 'retried' ? { ...each, transaction: undefined } : each,
    );
    const whole = { began: undefined, reached: undefined, compacted: undefined, restarts: [] };
    const source = { backup: undefined, sourceExpired: undefined, sourceCompacted: undefined };
    return { ...drawn, ...source, bursts, mirror: { ...drawn.mirror, ...whole } };
  });
  await fc.assert(
    fc.asyncProperty(plain, async (drawn) => void expect(await judge(drawn)).toBe('exact')),
    { seed: SEED, numRuns: 1000 },
  );
});
