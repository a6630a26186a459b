import type { Entry } from '../../stores/store.ts';
import { withoutSidecar } from '../batch-log/log-folder.ts';
import type { Finding } from '../findings/finding.ts';
import type { Content, Snapshot } from '../folder/snapshot.ts';

/** Where a partition is read from, before and after. */
export interface OffsetChange {
  topic: string;
  newTopic: string;
  partition: number;
  /** In decimal. Null for a partition that the job did not know. */
  from: string | null;
  to: string;
  /** Where `to` was found in a mirror: the most records that may be read twice. */
  mayRepeat?: number;
}

/** A change to how far a job has come, as opposed to where it lives. */
export interface Amendment {
  snapshot: Snapshot;
  /** What is done, in plain words. */
  steps: string[];
  findings: Finding[];
  offsets?: OffsetChange[];
}

export function untouched(snapshot: Snapshot): Amendment {
  return { snapshot, steps: [], findings: [] };
}

export function followedBy(first: Amendment, next: Amendment): Amendment {
  return { ...first, ...next, steps: [...first.steps, ...next.steps], findings: [...first.findings, ...next.findings] };
}

/** A file that goes or changes takes its checksums along: Hadoop's hidden one, and Spark 4's beside it. */
export function edited(
  snapshot: Snapshot,
  { remove = [], replace = new Map() }: { remove?: readonly string[]; replace?: ReadonlyMap<string, Content> },
): Snapshot {
  const gone = new Set(remove.filter((path) => !replace.has(path)));
  const changed = new Set([...gone, ...replace.keys()]);
  const omit = ({ path }: Entry): boolean => {
    const own = withoutSidecar(path);
    return gone.has(path) || (!replace.has(path) && (changed.has(own) || changed.has(own.replace(/\.crc$/, ''))));
  };
  return changed.size === 0 ? snapshot : snapshot.edit({ replace, omit });
}
