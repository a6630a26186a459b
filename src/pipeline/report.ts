import type { Change, MapRule } from '../checkpoint/addresses/mapping.ts';
import type { OffsetChange } from '../checkpoint/amend/amendment.ts';
import type { Finding } from '../checkpoint/findings/finding.ts';
import type { Reference } from '../checkpoint/kinds/inspection.ts';

export interface TransferReport {
  /** `planned` for a dry run. When it is `blocked`, nothing was written. */
  status: 'done' | 'planned' | 'blocked';
  /** Null for a plain folder, or where no checkpoint was found. */
  kind: 'dstream' | 'structured' | 'file-sink' | null;
  source: string;
  destination: string;
  /** The address that the result records; null where the bytes were kept. */
  address: string | null;
  /** A DStream's batch time in epoch milliseconds, or a query's batch id. */
  batch: number | null;
  /** The source was seen to change. */
  running: boolean;
  files: number;
  bytes: number;
  /** Of these, what an earlier run had copied: a precopy, or one that was interrupted. */
  reused: { files: number; bytes: number };
  changes: Change[];
  /** Each whole text in the job's own code and data that changed, as opposed to Spark's fields. */
  jobChanges: MapRule[];
  /** What is done to how far the job has come, in plain words. */
  steps: string[];
  /** With `offsets` or `topics`: what becomes of each Kafka partition. */
  offsets: OffsetChange[];
  /** What the result takes on trust, since the files cannot tell. Each completes "provided that …". */
  assumptions: string[];
  /** Files whose content differs from the source's. */
  rewritten: string[];
  /** Files of the source that the result does not hold. */
  leftOut: string[];
  /** Where the destination's earlier content, or the originals of a rewrite, are kept. */
  keptAt: string | null;
  findings: Finding[];
}

export interface SinkReport {
  uri: string;
  /** Where the originals of its log are kept; null if it stays as it is. */
  keptAt: string | null;
  /** The data files that this run leaves out of the log, relative to the folder: the first 100,000. None is deleted. */
  unlogged: string[];
}

/** What became of one job. */
export interface JobOutcome {
  /** Its findings and steps are those of the whole job. */
  checkpoint: TransferReport;
  /** One for each input that is written, in the order of the routes. */
  inputs: TransferReport[];
  /** Of an output that is copied or moved. */
  output?: TransferReport;
  /** Of an output that is changed in place. */
  sink?: SinkReport;
  /** What the checkpoint named before a move. */
  references: Reference[];
}

/** The report of a run that was blocked before it had a plan. */
export function emptyReport(source: string, destination: string): TransferReport {
  const unknown = { kind: null, address: null, batch: null, keptAt: null, running: false, files: 0, bytes: 0 };
  return {
    status: 'blocked',
    source,
    destination,
    ...unknown,
    reused: { files: 0, bytes: 0 },
    changes: [],
    jobChanges: [],
    steps: [],
    offsets: [],
    assumptions: [],
    rewritten: [],
    leftOut: [],
    findings: [],
  };
}
