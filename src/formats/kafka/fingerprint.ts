// What tells a place in a partition from every other, wherever its records have been copied to.

/** A record, without its content. */
export interface Print {
  timestamp: number;
  hash: string;
  state: 'committed' | 'aborted' | 'open';
  /** No other record of the partition is like it, so a copy of it in a mirror is this one. */
  only: boolean;
  /** Compaction has removed records just before it. For the first after the position: between the two. */
  afterHole: boolean;
}

/** A record further back, by which to tell how much a mirror lacks. */
export interface Milestone {
  timestamp: number;
  hash: string;
  /** The records from this one up to the position. */
  distance: number;
  /** Otherwise the distance is in offsets, of which some hold no record. */
  counted: boolean;
}

export interface Fingerprint {
  topic: string;
  partition: number;
  /** The next to be read. */
  offset: number;
  takenAt: number;
  before: Print[];
  after: Print[];
  /** Which run occurs only once in the partition: `before` alone, or the `whole` of both. */
  unique: 'before' | 'whole' | 'neither';
  /** Compaction has removed records between the last of `before` and the position. */
  holeBefore: boolean;
  /** The nearest first. */
  milestones: Milestone[];
  compacted: boolean;
  /** The topic's, in milliseconds. */
  retention?: number;
}
