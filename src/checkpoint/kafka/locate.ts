// Finds a fingerprint's place in one partition of a mirror: it looks up a timestamp, and reads only around there.
import type { Bounds, Log, LogEntry, TopicSettings } from '../../stores/kafka/brokers.ts';
import type { Reference } from './fingerprint.ts';
import { bracket, firstNewer, matchCompacted, mayBeReordered, trustIn } from './match-loosely.ts';
import { lackOf, matchRun } from './match.ts';
import type { Placement, Trust } from './placement.ts';
import { earliest, idOf, latest, type Stamped } from './runs.ts';
import { passing, recordAt, scan, scanBack, type Reach } from './scan.ts';
import { Stretch } from './stretch.ts';

export interface Mirror {
  log: Log;
  bounds: Bounds;
  settings?: TopicSettings;
}

/** A placement whose place is an offset. */
export type Located = Placement & {
  /** The mirror is written in transactions, and has aborted some after the place. */
  hasAborted?: boolean;
  /** It holds records that were aborted in the source. */
  copiesAborted?: boolean;
};

interface Reading {
  stretch: Stretch;
  from: number;
  next: number;
  /** It ended at its limit, before it had passed the run's time. */
  isCut: boolean;
  lastAborted: number;
}

const isCommitted = ({ state }: Pick<LogEntry, 'state'>): boolean => state === 'committed';

class Search {
  private readonly since: number;
  private readonly until: number;

  constructor(
    private readonly reference: Reference,
    private readonly mirror: Mirror,
    private readonly reach: Reach,
  ) {
    const { before, after } = reference;
    const near = [...before, ...after.slice(0, reach.run), ...after.filter(isCommitted).slice(0, reach.run)];
    this.since = earliest(near);
    this.until = latest(before.length > 0 ? before : near);
  }

  private async read(from: number, most: number, atLeastTo = 0): Promise<Reading> {
    const { log, bounds } = this.mirror;
    const hasPassed = passing(this.until, this.reach.quiet);
    const enough = (entry: LogEntry, count: number): boolean =>
      (hasPassed(entry) && entry.offset >= atLeastTo) || count >= most;
    const { entries, next } = await scan(log, from, bounds.stable, enough);
    const reachesEnd = next >= bounds.stable;
    return {
      ...{ from, next, isCut: entries.length >= most && !reachesEnd },
      stretch: new Stretch(entries.filter(isCommitted), this.since, reachesEnd),
      lastAborted: entries.findLast(({ state }) => state === 'aborted')?.offset ?? -1,
    };
  }

  /** One timestamp from the future, or a marker with the broker's time, leads each look-up to itself. */
  private async bisect(from: number): Promise<number> {
    const { log, bounds } = this.mirror;
    let [low, high] = [from, bounds.stable];
    while (high - low > this.reach.quiet) {
      const middle = Math.floor((low + high) / 2);
      const record = await recordAt(log, middle, high);
      if (record && record.timestamp < this.since) low = middle;
      else high = middle;
    }
    return Math.max(from, low - this.reach.quiet);
  }

  private async readAround(): Promise<Reading> {
    const { log, bounds } = this.mirror;
    const { before, after } = this.reference;
    const from = Math.min((await log.offsetAt(this.since)) ?? bounds.stable, bounds.stable);
    const short = 2 * (before.length + after.length) + 8 * this.reach.quiet;
    const holdsAny = ({ stretch }: Reading): boolean => [...before, ...after].some((each) => stretch.has(idOf(each)));
    const near = await this.read(from, short);
    if (!holdsAny(near) && !near.stretch.reachesEnd) {
      const other = await this.read(await this.bisect(from), short);
      if (holdsAny(other) && !other.isCut) return other;
    }
    return near.isCut ? this.read(from, this.reach.most) : near;
  }

  /** The offset of the first record like this one, if it lies about where its timestamp leads. */
  private async find(record: Stamped, from: number, to: number): Promise<number | undefined> {
    const id = idOf(record);
    const hasPassed = passing(record.timestamp, this.reach.quiet);
    const isIt = (entry: LogEntry): boolean => isCommitted(entry) && idOf(entry) === id;
    const enough = (entry: LogEntry, count: number): boolean =>
      isIt(entry) || hasPassed(entry) || count >= 4 * this.reach.quiet;
    return (await scan(this.mirror.log, from, to, enough)).entries.find(isIt)?.offset;
  }

  private async lastRecord(): Promise<LogEntry | undefined> {
    const { log, bounds } = this.mirror;
    const limit = Math.max(bounds.start, bounds.stable - this.reach.most);
    const { entries } = await scanBack(log, limit, bounds.stable, 2, (found) => found.some(isCommitted));
    return entries.findLast(isCommitted);
  }

  /**
   * A second copy of the place may lie beyond what was read. It would then be part of a stretch that is longer than its
   * own distance from the place, so samples at doubling distances cannot miss it. The last record shows a second copy
   * that has not yet come that far. Gives the offsets of a record and of its copy.
   */
  private async sampleRest({ from, next, stretch }: Reading, place: number): Promise<[number, number] | undefined> {
    const { log, bounds } = this.mirror;
    const samples: Promise<LogEntry | undefined>[] = [];
    for (let at = next; at < bounds.stable; at += Math.max(at - place, 1))
      samples.push(recordAt(log, at, bounds.stable));
    const last = stretch.reachesEnd ? Promise.resolve(stretch.records.at(-1)) : this.lastRecord();
    for (const record of await Promise.all([...samples, last])) {
      if (!record || !isCommitted(record) || (record.offset < next && record.timestamp >= this.since)) continue;
      const first = (await log.offsetAt(record.timestamp)) ?? record.offset;
      // What lies close together after the stretch is a burst, or a copy too short to hold the place.
      const to = first < next ? record.offset : record.offset - this.reach.quiet;
      const original = await this.find(record, first, record.offset < next ? Math.min(from, to) : to);
      if (original !== undefined) return [original, record.offset];
    }
    return undefined;
  }

  private match({ stretch, isCut }: Reading): Placement | undefined {
    const { before, after } = this.reference;
    const read = new Set(before.map(idOf));
    // Of identical records on both sides of the position, compaction may have left any number.
    if (isCut || (this.reference.compacted && after.some((record) => read.has(idOf(record))))) return undefined;
    const strict = matchRun(this.reference, stretch);
    if (
      !this.reference.compacted ||
      (strict?.place && !strict.obstacle && !strict.place.trusts.includes('alike-in-source'))
    )
      return strict;
    return matchCompacted(this.reference, stretch);
  }

  private async behind({ stretch }: Reading): Promise<Placement | undefined> {
    const { log, bounds } = this.mirror;
    const { before, after, milestones, compacted } = this.reference;
    const trusts: Trust[] =
      this.reference.compacted && stretch.length === 0
        ? ['in-time-order']
        : trustIn(this.reference, stretch.ids.at(-1));
    const at = firstNewer(this.reference, stretch);
    const lacking = (lacks: number, counted: boolean): Placement => ({
      obstacle: { kind: 'behind', lacks, counted },
      place: { at, twice: lacks + stretch.length - at, trusts },
    });
    const lacks = lackOf(this.reference, stretch);
    if (lacks !== undefined) return lacking(lacks, !this.reference.compacted);
    const isKnown = [...before, ...after].some((record) => stretch.has(idOf(record)));
    if (!stretch.reachesEnd || isKnown || latest(stretch.records) > this.until) return undefined;
    if (this.reference.compacted && stretch.length > 0) return undefined;
    const isPlain = !compacted && before.every(({ state }) => state === 'committed');
    const furthest = milestones.at(-1);
    if (bounds.stable === 0 && furthest) return lacking(furthest.distance, furthest.counted && isPlain);
    for (const milestone of milestones) {
      const offset = await this.find(
        milestone,
        (await log.offsetAt(milestone.timestamp)) ?? bounds.stable,
        bounds.stable,
      );
      if (offset === undefined) continue;
      const held = bounds.stable - offset;
      return lacking(Math.max(milestone.distance - held, before.length), milestone.counted && isPlain);
    }
    return undefined;
  }

  private ifOrdered(placement: Placement | undefined, stretch: Stretch): Placement | undefined {
    return placement?.place && mayBeReordered(this.reference, stretch, placement.place.at) ? undefined : placement;
  }

  private async unmatched(reading: Reading): Promise<Placement> {
    const { before, after, offset } = this.reference;
    const { stretch, from } = reading;
    const { start, stable } = this.mirror.bounds;
    if (offset === 0 && stable === 0) return { place: { at: 0, twice: 0, trusts: [] } };
    const found = this.ifOrdered(await this.behind(reading), stretch) ?? bracket(this.reference, stretch);
    if (found && !reading.isCut) return found;
    if (found) return { obstacle: { kind: 'ambiguous' } };
    const isLater = from === start && stretch.length > 0 && earliest(stretch.records) > latest([...before, ...after]);
    return { obstacle: { kind: isLater ? 'begins-later' : 'not-found' } };
  }

  async run(): Promise<Located> {
    let reading = await this.readAround();
    for (;;) {
      const { stretch, next, from, lastAborted } = reading;
      const all = [...this.reference.before, ...this.reference.after];
      if (all.every((each) => each.state !== 'committed' && !stretch.has(idOf(each))))
        return locateEmpty(this.reference, this.mirror);
      const matched = this.ifOrdered(this.match(reading), stretch);
      const { place, obstacle } = matched ?? (await this.unmatched(reading));
      if (!place) return { obstacle: obstacle ?? { kind: 'not-found' } };
      const at = stretch.records[place.at]?.offset ?? next;
      const kept = new Set(all.filter(({ state }) => state !== 'aborted').map(idOf));
      const copiesAborted = all.map(idOf).some((id) => !kept.has(id) && stretch.has(id));
      const located = { obstacle, place: { ...place, at }, hasAborted: lastAborted >= at, copiesAborted };
      const [original, copy] = (obstacle?.kind === 'behind' ? undefined : await this.sampleRest(reading, at)) ?? [];
      if (original === undefined || copy === undefined) return located;

      const [start, end] = [Math.min(from, original), Math.max(next, 2 * copy - original)];
      const wider = end - start < this.reach.most ? await this.read(start, this.reach.most, end) : undefined;
      if (!wider || wider.isCut) {
        const twice = place.twice + copy - original;
        return { ...located, obstacle: obstacle ?? { kind: 'written-twice' }, place: { ...place, at, twice } };
      }
      reading = wider;
    }
  }
}

/** A partition that held no record leaves nothing to match. All that the mirror has is then older, or was written since. */
async function locateEmpty(reference: Reference, { log, bounds, settings }: Mirror): Promise<Located> {
  const { complete, takenAt, retention = Infinity, offset } = reference;
  const { start, stable } = bounds;
  const exactly = (at: number): Located => ({ place: { at, twice: 0, trusts: [] } });
  if (complete || stable === 0) return exactly(stable);
  // An older record would have expired as it arrived.
  const first = Math.min((await log.offsetAt(takenAt - retention)) ?? stable, stable);
  const fresh = Math.min((await log.offsetAt(takenAt)) ?? stable, stable);
  if (start > 0 && first === start && (offset === 0 || Date.now() > takenAt + (settings?.retention ?? Infinity)))
    return { obstacle: { kind: 'begins-later' } };
  if (first === fresh) return exactly(first);
  return { obstacle: { kind: 'ambiguous' }, place: { at: first, twice: stable - first, trusts: [] } };
}

export function locate(reference: Reference, mirror: Mirror, reach: Reach): Promise<Located> {
  const isEmpty = reference.before.length + reference.after.length === 0;
  if (isEmpty) return locateEmpty(reference, mirror);
  const compacted = reference.compacted || (mirror.settings?.compacted ?? false);
  return new Search({ ...reference, compacted }, mirror, reach).run();
}
