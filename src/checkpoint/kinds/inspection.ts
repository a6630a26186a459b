// What a checkpoint says of itself.
import type { Finding } from '../findings/finding.ts';

/** An address that a checkpoint records. */
export interface Reference {
  uri: string;
  /** What Spark uses it for: `checkpoint`, `state`, `log`, `input`, `output`, `jar`, `setting` or `argument`. */
  role: string;
  /** The file that holds it. */
  file: string;
}

/** What every kind of checkpoint says of itself. It goes into the JSON report as it is. */
export interface Inspection {
  kind: 'dstream' | 'structured' | 'file-sink';
  /** The directory that it records as its own; null for a kind that records none. */
  checkpointDir: string | null;
  namenodes: string[];
  references: Reference[];
  findings: Finding[];
}

export interface Recorded {
  /** What the job reads, writes or connects to. Secrets are not among them. */
  others: string[];
  /** The checkpoint's own folder, and what can be left but is not suggested. */
  own: string[];
}
