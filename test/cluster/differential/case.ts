import type { Properties } from '../rig/hadoop.ts';
import type { Operator } from './operator.ts';
import type { Version } from './spark/spark.ts';
import { OLD, type Paths } from './world.ts';

interface AnyJob {
  name: string;
  /** A file in jobs/, and the function in it that builds the job. */
  code: string;
  function: string;
  conf?: Properties;
  /** As the job's code spells them on the old cluster. */
  paths?: Partial<Paths>;
  /** Both clusters have several NameNodes, under this same name. */
  nameservice?: string;
  versions?: Version[];
}

export interface DStreamJob extends AnyJob {
  kind: 'dstream';
  /** `files`, or the host of a socket. */
  source: string;
  /** Whether the last batch sums up the job's work, or every batch has a part of it. */
  result: 'last batch' | 'every batch';
  /** By default it is killed; a receiver's last line then waits for its batch. */
  stop?: 'graceful';
}

export interface QueryJob extends AnyJob {
  kind: 'query';
  /** `memory` takes the complete result. Of `noop`, the rows that reached it are counted once each. */
  sink: 'parquet' | 'json' | 'memory' | 'noop' | 'delta' | 'delta by name' | 'iceberg';
  options?: Record<string, string>;
  /** The ending of its state's snapshots, if the recording is to wait for some. */
  snapshots?: '.snapshot' | '.zip';
}

export type Job = DStreamJob | QueryJob;

export interface Damage {
  name: string;
  /** Gets the local folders of the stopped job. It may return the case's `untellable`. */
  apply(folders: Paths): RegExp | void;
}

export interface Move {
  name: string;
  /** Takes the folders' addresses, and gives those with which the job is started again. */
  carryOut(operator: Operator, from: Paths): Promise<Paths>;
}

export interface Case {
  job: Job;
  move: Move;
  damage?: Damage;
  /** Where the files cannot tell what Spark will do: the proviso that the verdict's own line must then have. */
  untellable?: RegExp;
  /** The move mends the job, so it is not enough that ckpt and Spark agree: both must find it whole. */
  mends?: boolean;
  /** The lines of the result that the mend gives up. Spark must give exactly the rest. */
  givesUp?: string[];
  /** One of the fixed part, on every version or on these. */
  ci?: boolean | Version[];
}

export const nameOf = ({ job, move, damage }: Case) => [job.name, damage?.name, move.name].filter(Boolean).join(' | ');

export const pathsOf = (job: Job): Paths => ({
  checkpoint: `${OLD}/user/hadoop/checkpoint`,
  input: `${OLD}/user/hadoop/in`,
  output: `${OLD}/user/hadoop/out`,
  ...job.paths,
});

export const hasFileSink = (job: Job) => job.kind === 'query' && ['parquet', 'json'].includes(job.sink);
export const hasOutputFolder = (job: Job) =>
  hasFileSink(job) || (job.kind === 'query' && /delta|iceberg/.test(job.sink));
export const readsFiles = (job: Job) => job.kind === 'query' || job.source === 'files';
