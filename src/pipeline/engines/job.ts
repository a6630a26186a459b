import type { Entry } from '../../stores/store.ts';
import type { Place } from '../session.ts';

export type Engine = 'distcp' | 's3-dist-cp';

export interface ClusterCopy {
  engine: Engine;
  from: Place;
  to: Place;
  /** Relative to both folders. None may be open for writing: the job copies only the listed length. */
  files: readonly Entry[];
  /** Leave the content unchecked. */
  sizesOnly?: boolean;
}

/** A command line, and the local file in which it finds the list. */
export interface Job {
  program: string;
  args: string[];
  list: { path: string; content: Buffer };
}
