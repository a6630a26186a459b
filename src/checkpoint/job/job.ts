// A job is a checkpoint with its inputs and its output. Steps turn one job into another, and never write.
import type { ClusterName } from '../../stores/hdfs/cluster-name.ts';
import type { Change, MapRule } from '../addresses/mapping.ts';
import type { Amendment, OffsetChange } from '../amend/amendment.ts';
import type { Reach } from '../amend/requests.ts';
import type { Finding } from '../findings/finding.ts';
import { withFreshSidecars } from '../folder/sidecars.ts';
import type { Snapshot } from '../folder/snapshot.ts';
import type { Build } from '../kinds/build.ts';
import type { Reference } from '../kinds/inspection.ts';
import type { AnyCheckpoint } from '../kinds/index.ts';
import { isOnLocalDisk } from './examine.ts';
import { pinHolding, type Holding } from './pin-listing.ts';

/** Where a folder comes from and where it goes. Every version of the folder has the same object. */
export interface Placement {
  holds: Holding;
  /** One that `stays` is only read. One that `moves` gets a new address, even if it is written where it lies. */
  fate: 'stays' | 'is-amended' | 'moves';
  /** Where it is read. */
  uri: string;
  /** Where the job last used it. That is not `uri` for a backup. */
  lastUsedAt: string;
  /** The `hdfs://` address that it was written at, where that is known. */
  origin?: string;
  /** Where the job will see it. An exact copy into an archive or a repository has none. */
  address?: string;
  /** What jobs there call their HDFS. */
  cluster?: ClusterName;
  /** Spark sees the time of the upload there, not the file's own. */
  losesTimes?: boolean;
}

/** What the steps have done to a folder. */
export interface Account {
  steps: string[];
  findings: Finding[];
  /** What was wrong before a move. It counts unless the result has the same fault. */
  inherited: Finding[];
  changes: Change[];
  jobChanges: MapRule[];
  offsets: OffsetChange[];
  /** What it named before a move. Undefined until it has been moved. */
  references?: Reference[];
  /** The folder that it recorded as its own before a move. */
  recordedAt?: string;
  /** It is too damaged to be moved, so there is no result to judge. */
  isGivenUp?: boolean;
}

export interface Folder {
  placement: Placement;
  snapshot: Snapshot;
  /** What it holds, if that is a checkpoint or a file sink. */
  checkpoint?: AnyCheckpoint;
  /** It was seen to change. */
  running: boolean;
  account: Account;
}

/** What a job is judged by, beyond its own folders. */
export interface Surroundings {
  reach: Reach;
  /** What the job will run with. */
  build?: Build;
  /** Prefixes that stay as they are on purpose. */
  leave?: readonly string[];
  showSecrets?: boolean;
  force?: boolean;
  /** The user accepts that output is written twice. */
  acceptsReplay?: boolean;
  /** The user vouches that the output's files are this query's. */
  trustsOutput?: boolean;
}

export interface Job {
  checkpoint: Folder;
  /** Those that the run writes. Any other is reached by its address. */
  inputs: Folder[];
  output?: Folder;
  /** The sinks and checkpoints that lie inside these folders, and go along with them. */
  passengers: Folder[];
  surroundings: Surroundings;
  work?: Work;
}

/** Each gives a new, empty folder that lasts until the run ends. */
export interface Workspace {
  /** Its path. */
  onThisMachine: () => Promise<string>;
  /** Its address. */
  onTheCluster: () => Promise<string>;
}

/**
 * What a step leaves for later, because it is dear and needs a folder to write in. It is done only if the plan has
 * passed and is to be published, and its result is judged like any other.
 */
export interface Work {
  run: (job: Job, workspace: Workspace) => Promise<Job>;
  /** The checkpoint's files whose names and bytes may differ from one run of it to the next. */
  makes: (path: string) => boolean;
}

/** It runs only on a job whose checkpoint could be read as one. */
export type Step = (job: Job) => Promise<Job>;

export function newAccount(findings: Finding[]): Account {
  return { steps: [], findings, inherited: [], changes: [], jobChanges: [], offsets: [] };
}

export function checkpointOf({ checkpoint: { checkpoint, placement } }: Job): AnyCheckpoint {
  if (!checkpoint) throw new Error(`A step was run on ${placement.uri}, which holds no checkpoint`);
  return checkpoint;
}

/** All but the checkpoint. */
export function companionsOf({ inputs, output, passengers }: Job): Folder[] {
  return [...inputs, ...(output ? [output] : []), ...passengers];
}

export function foldersOf(job: Job): Folder[] {
  return [job.checkpoint, ...companionsOf(job)];
}

export async function mapFolders(job: Job, change: (folder: Folder) => Folder | Promise<Folder>): Promise<Job> {
  const each = async (folders: readonly Folder[]): Promise<Folder[]> => {
    const changed: Folder[] = [];
    for (const folder of folders) changed.push(await change(folder));
    return changed;
  };
  return {
    ...job,
    checkpoint: await change(job.checkpoint),
    inputs: await each(job.inputs),
    output: job.output && (await change(job.output)),
    passengers: await each(job.passengers),
  };
}

/** The folder with other content, read anew. */
export async function holding(folder: Folder, snapshot: Snapshot): Promise<Folder> {
  if (snapshot === folder.snapshot) return folder;
  const { checkpoint } = await pinHolding(snapshot, folder.placement.holds, false);
  return { ...folder, checkpoint, snapshot: checkpoint?.snapshot ?? snapshot };
}

export function noting(folder: Folder, { steps = [], findings = [], offsets }: Partial<Amendment>): Folder {
  const { account } = folder;
  return {
    ...folder,
    account: {
      ...account,
      steps: [...account.steps, ...steps],
      findings: [...account.findings, ...findings],
      offsets: offsets ?? account.offsets,
    },
  };
}

/** On a local disk, each file that the amendment has changed gets a new sidecar. */
export async function amended(folder: Folder, amendment: Amendment): Promise<Folder> {
  const { snapshot } = amendment;
  const isNew = snapshot !== folder.snapshot && snapshot.files.some(({ path }) => snapshot.isReplaced(path));
  const needsSidecars = isNew && isOnLocalDisk(folder.placement.address ?? '');
  return noting(await holding(folder, needsSidecars ? withFreshSidecars(snapshot) : snapshot), amendment);
}

/** Whether a file has been changed, added or taken away. */
export function differs(before: Snapshot, after: Snapshot): boolean {
  return after.files.some(({ path }) => after.isReplaced(path)) || before.files.some(({ path }) => !after.entry(path));
}
