// What the search in one partition of a mirror ends with.

/** What a mirror cannot show. */
export type Trust =
  /** The source has not written the same records once more, with the same timestamps. */
  | 'no-replay'
  /** The identical records that follow the place are in the source too. */
  | 'alike-in-source'
  /** What the mirror has compacted away had no later timestamp than the records that follow it. */
  | 'in-time-order';

export type Obstacle =
  /** The mirror has not yet received all that the job has read. */
  | { kind: 'behind'; lacks: number; counted: boolean }
  /** It holds records twice in a way that no place gets round. */
  | { kind: 'written-twice' }
  | { kind: 'ambiguous' }
  /** Its records after the place are not the source's. */
  | { kind: 'differs' }
  /** It no longer holds, or never held, records that the job has yet to read. */
  | { kind: 'begins-later' }
  | { kind: 'not-found' };

export interface Place {
  /** An index of the stretch that was read, until `locate` makes it an offset. */
  at: number;
  /** The most records that the job may read twice from there. */
  twice: number;
  trusts: Trust[];
}

/** Without an obstacle the place is exact. With one it is the nearest from which nothing is lost, if there is any. */
export type Placement = { place: Place; obstacle?: Obstacle } | { place?: Place; obstacle: Obstacle };
