// A job file once it has been read, and what follows from it for another root.
import { usageError } from '../../../support/errors.ts';
import type { StateShape } from '../../../checkpoint/query/reshape/shape.ts';
import type { MappingOptions } from '../../transfer-options.ts';
import type { StopOptions } from '../../stop/index.ts';
import type { MirrorOptions } from '../../kafka/options.ts';

/** A folder that a job file names. */
export interface ListedFolder {
  /** Where it lies now. */
  uri: string;
  /** Its path under the root, with which it moves; empty for the root itself. Without one it stays where it is. */
  relative?: string;
}

export type StopWay = Pick<
  StopOptions,
  'marker' | 'pid' | 'name' | 'yarn' | 'resourceManager' | 'sshOptions' | 'sudo' | 'timeout' | 'force'
>;

export type JobEdits = Pick<MappingOptions, 'map' | 'leave' | 'set' | 'unset'>;

export interface ListedJob {
  name: string;
  checkpoint: ListedFolder;
  inputs: ListedFolder[];
  sink?: ListedFolder;
  stop?: StopWay;
  /** These two still hold `{root}`: see `startOf` and `editsAt`. */
  start?: string[];
  edits: JobEdits;
  /** What its state is to have on a new root. */
  shape: StateShape;
  kafka?: Omit<MirrorOptions, 'nearest'>;
  /** The names of the jobs whose sinks it reads. */
  reads: string[];
}

export interface JobFile {
  /** Where it was read from, for messages. */
  file: string;
  /** As it was saved. */
  bytes: Buffer;
  root?: string;
  repository?: string;
  /** Each writer stands before its readers. */
  jobs: ListedJob[];
}

export function repositoryOf({ file, repository }: JobFile): string {
  if (repository !== undefined) return repository;
  throw usageError(`${file} names no repository`, 'Add a line such as "repository: s3://backups/jobs".');
}

/** Where a folder lies once the root has moved. */
export function folderAt({ uri, relative }: ListedFolder, root: string): string {
  if (relative === undefined) return uri;
  return relative === '' ? root : `${root.replace(/\/$/, '')}/${relative}`;
}

export function foldersOf({ checkpoint, inputs, sink }: ListedJob): ListedFolder[] {
  return [checkpoint, ...inputs, ...(sink ? [sink] : [])];
}

export function withRoot(text: string, root: string): string {
  return text.replaceAll('{root}', () => root);
}

export function startOf({ start }: ListedJob, root: string): string[] | undefined {
  return start?.map((word) => withRoot(word, root));
}

/** How a job's addresses and settings change on the way to a root. Its folders that stay are left. */
export function editsAt(job: ListedJob, root: string): JobEdits {
  const { map = [], leave = [], set = {}, unset } = job.edits;
  const staying = foldersOf(job).filter((folder) => folder.relative === undefined && folder !== job.checkpoint);
  return {
    map: map.map(({ from, to }) => ({ from, to: withRoot(to, root) })),
    leave: [...leave, ...staying.map(({ uri }) => uri)],
    set: Object.fromEntries(Object.entries(set).map(([key, value]) => [key, withRoot(value, root)])),
    unset,
  };
}
