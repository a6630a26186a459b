import type { LogEntry } from '../../stores/kafka/brokers.ts';
import { idOf } from './runs.ts';

/** Consecutive records of a mirror. */
export class Stretch {
  readonly ids: string[];
  private readonly firstIndex = new Map<string, number>();

  constructor(
    readonly records: readonly LogEntry[],
    /** The timestamp that was looked up. Any record before the stretch is older. */
    readonly since: number,
    /** The mirror has no more. */
    readonly reachesEnd: boolean,
  ) {
    this.ids = records.map(idOf);
    for (const [index, id] of this.ids.entries()) if (!this.firstIndex.has(id)) this.firstIndex.set(id, index);
  }

  get length(): number {
    return this.ids.length;
  }

  without(start: number, end: number): Stretch {
    return start === end ? this : new Stretch(this.records.toSpliced(start, end - start), this.since, this.reachesEnd);
  }

  /** Where the first record stands that is like this one. */
  firstLike(index: number): number {
    return this.firstIndex.get(this.ids[index] ?? '') ?? index;
  }

  has(id: string): boolean {
    return this.firstIndex.has(id);
  }

  /** The indexes from `start` on of the records that are like an earlier one. */
  repeatsFrom(start: number): number[] {
    return this.ids.flatMap((_, index) => (index >= start && this.firstLike(index) < index ? index : []));
  }

  /** How many records from `start` on may be second copies, also of those before the stretch. */
  doubtfulFrom(start: number, read?: ReadonlySet<string>): number {
    const isDoubtful = ({ timestamp }: LogEntry, index: number): boolean =>
      this.firstLike(index) < index || timestamp < this.since || !!read?.has(this.ids[index] ?? '');
    return this.records.filter((record, index) => index >= start && isDoubtful(record, index)).length;
  }

  /** Whether a step from one timestamp to another comes again from `start` on. A burst of identical records has none. */
  goesBackFrom(start: number): boolean {
    const steps = new Set<string>();
    return this.records.some(({ timestamp }, index) => {
      if (index === 0 || this.records[index - 1]?.timestamp === timestamp) return false;
      const step = `${this.ids[index - 1] ?? ''} ${this.ids[index] ?? ''}`;
      if (index >= start && steps.has(step)) return true;
      steps.add(step);
      return false;
    });
  }

  /**
   * Whether all between two places comes again after `last`, or had stood before `first`. That is what a mirror leaves
   * that goes back and copies a second time.
   */
  isWrittenTwice(from: number, to: number, first: number, last: number): boolean {
    let [start, end] = [from, to];
    while (start < end && this.ids[start] === this.ids[last + start - from]) start++;
    for (let earlier = first - 1; end > start; end--, earlier--) {
      const isOlder = earlier < 0 && (this.records[end - 1]?.timestamp ?? 0) < this.since;
      if (!isOlder && this.ids[end - 1] !== this.ids[earlier]) return false;
    }
    return true;
  }
}
