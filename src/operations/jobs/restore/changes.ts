// The jobs of a set as changes for the pipeline. Nothing here turns to the cluster that they were on.
import type { Finding } from '../../../checkpoint/findings/finding.ts';
import { checkpointOf, noting, type Step } from '../../../checkpoint/job/job.ts';
import { move } from '../../../checkpoint/job/steps/move.ts';
import { outputInStep } from '../../../checkpoint/job/steps/output.ts';
import { BackupTree } from '../../../containers/repository/backup-tree.ts';
import { loadListing, type Listing } from '../../../containers/repository/listing.ts';
import type { StoredFolder } from '../../../containers/repository/manifest.ts';
import type { Repository } from '../../../containers/repository/repository.ts';
import { namenodeOf, parseAddress, pathUnder } from '../../../formats/address.ts';
import { IN_PLACE, type JobChange, type Route } from '../../../pipeline/change.ts';
import { cached } from '../../../support/cached.ts';
import type { CkptError } from '../../../support/errors.ts';
import { groupBy } from '../../../support/group-by.ts';
import { markAsDrill } from '../../backup/drill-mark.ts';
import { lacking } from '../../backup/restore.ts';
import { editsAt, folderAt, type JobEdits, type ListedJob } from '../file/job-file.ts';
import type { Picked } from './pick.ts';
import type { Session } from '../../../pipeline/session.ts';
import { withMirrorsBrokers } from '../../kafka/steps.ts';
import { failOver, type FailoverMode } from './failover.ts';

export interface RestoreMode extends FailoverMode {
  /** Keep the new root at the newest set, and leave nothing there startable. */
  precopy?: boolean;
  /** Rehearse: write nowhere but under the new root, check deeply, and mark the copy. */
  drill?: boolean;
  /** Take the log of a sink outside the root, which has gone on, back to the set. */
  rewindSink?: boolean;
}

/** A checkpoint outside the root goes back to its own address, unless this is a drill. */
function checkpointAt({ name, checkpoint }: ListedJob, root: string, { drill }: RestoreMode): string {
  const inDrill = drill ? `${name.replace(/[^\w-]/g, (letter) => `_${letter.charCodeAt(0)}`)}.checkpoint` : undefined;
  return folderAt({ ...checkpoint, relative: checkpoint.relative ?? inDrill }, root);
}

/** Also maps the old root, under each name that the job has for it. */
function movingRoot({ map = [], ...edits }: JobEdits, { takenBy }: Picked, to: string): Step {
  return async (job) => {
    const { own, others } = await checkpointOf(job).recorded();
    const { root, rootOnCluster } = takenBy ?? {};
    const namenodes = root?.includes('hdfs://') ? own.flatMap((uri) => namenodeOf(uri) ?? []) : [];
    const names = [
      root,
      rootOnCluster,
      ...namenodes.map((namenode) => namenode + (parseAddress(root ?? '')?.path ?? '')),
    ];
    const isUsed = (from: string): boolean => others.some((text) => pathUnder(from, text) !== undefined);
    const ofRoot = [...new Set(names.flatMap((name) => name ?? []))].filter(isUsed).map((from) => ({ from, to }));
    return move({
      ...edits,
      map: [...map, ...ofRoot],
      optional: [...(edits.leave ?? []), ...ofRoot.map(({ from }) => from)],
    })(job);
  };
}

function lacksSink({ job, stored }: Picked): Step[] {
  if (job.sink?.relative === undefined || stored.sink || stored.kind !== 'structured' || stored.batch === null)
    return [];
  const finding: Finding = {
    code: 'missing-output',
    severity: 'error',
    message: `The set does not hold its sink ${job.sink.relative}, which the job file did not name under the root then.`,
    hint: 'If that folder has survived, give its full URI as the sink.',
  };
  return [(each) => Promise.resolve({ ...each, checkpoint: noting(each.checkpoint, { findings: [finding] }) })];
}

/** Jobs that only share an input have each stored it at a moment of their own. The result has all that any has seen. */
function joined(listings: readonly Listing[]): Listing {
  const last = <Item extends { path: string }>(items: Item[]): Item[] => [
    ...new Map(items.map((item) => [item.path, item])).values(),
  ];
  return {
    directories: last(listings.flatMap(({ directories }) => directories)),
    files: last(listings.flatMap(({ files }) => files)),
  };
}

export class SetChanges {
  private readonly trees = new Map<string, Promise<BackupTree>>();
  private readonly opened: BackupTree[] = [];
  /** Where each sink goes, by the address that it had. The file decides, since each `start` goes by it. */
  private readonly sinks = new Map<string, string | undefined>();
  /** All that has been stored of the folder that goes to an address, oldest first. */
  private readonly versions: Map<string, { folder: StoredFolder }[]>;

  constructor(
    private readonly session: Session,
    private readonly repository: Repository,
    private readonly picked: readonly Picked[],
    private readonly root: string,
    private readonly mode: RestoreMode,
    /** The steps that give a job's state the shape that the file names. */
    private readonly reshaping: (job: ListedJob) => Step[],
  ) {
    for (const { job, stored } of picked) {
      const { sink } = job;
      if (sink && stored.sink)
        this.sinks.set(stored.sink.source, sink.relative === undefined ? undefined : folderAt(sink, root));
    }
    const folders = picked
      .toSorted((left, right) => left.backup.history.order - right.backup.history.order)
      .flatMap(({ stored: { sink, inputs } }) => [...(sink ? [sink] : []), ...inputs].map((folder) => ({ folder })));
    this.versions = groupBy(folders, ({ folder }) => this.destinationOf(folder));
  }

  /** The first object that was found wrong or gone. */
  get damage(): CkptError | undefined {
    return this.opened.find(({ damage }) => damage)?.damage;
  }

  async all(): Promise<JobChange[]> {
    const changes: JobChange[] = [];
    for (const each of this.picked) changes.push(await this.changeOf(each));
    return changes;
  }

  private async changeOf(picked: Picked): Promise<JobChange> {
    const { job, stored, backup } = picked;
    const { root, mode } = this;
    const inputs: Route[] = job.inputs.flatMap(({ uri, relative }) => (relative === undefined ? { from: uri } : []));
    for (const folder of stored.inputs) inputs.push(...(await this.routesOf(folder)));
    const [restored] = stored.sink ? await this.routesOf(stored.sink) : [];
    // While the real job runs, a sink of its own is always ahead.
    const checksSink = stored.kind === 'structured' && !mode.precopy && !mode.drill;
    const outside = checksSink && job.sink && job.sink.relative === undefined ? job.sink.uri : undefined;
    const mirror = mode.failover ? job.kafka?.mirror : undefined;
    const rewinds = outside !== undefined && mode.rewindSink;
    return {
      purpose: 'move',
      checkpoint: {
        from: await this.open([stored.checkpoint], `${job.name}/checkpoint`),
        to: checkpointAt(job, root, mode),
        lastUsedAt: stored.checkpoint.source,
      },
      inputs,
      output: outside === undefined ? restored : { from: outside, to: rewinds ? IN_PLACE : undefined },
      steps: [
        ...(mode.failover ? [failOver(this.session, picked, mode)] : []),
        async (each) => movingRoot(await withMirrorsBrokers(each, editsAt(job, root), mirror), picked, root)(each),
        ...(rewinds ? [outputInStep] : []),
        ...this.reshaping(job),
        ...(mode.drill ? [markAsDrill] : []),
        ...lacksSink(picked),
        lacking(backup.history.lostState),
      ],
    };
  }

  private destinationOf({ source, relative }: StoredFolder): string | undefined {
    return this.sinks.has(source)
      ? this.sinks.get(source)
      : folderAt({ uri: source, relative: relative ?? '' }, this.root);
  }

  private async routesOf(folder: StoredFolder): Promise<Route[]> {
    const to = this.destinationOf(folder);
    if (to === undefined) return [];
    const versions = (this.versions.get(to) ?? []).map((each) => each.folder);
    const from = await cached(this.trees, to, () => this.open(versions, `root/${folder.relative ?? ''}`));
    return [{ from, to, lastUsedAt: folder.source }];
  }

  private async open(versions: readonly StoredFolder[], name: string): Promise<BackupTree> {
    const { repository } = this;
    const distinct = new Map(versions.map(({ listing }) => ['hash' in listing ? listing.hash : '', listing]));
    const listings = await Promise.all([...distinct.values()].map((listing) => loadListing(repository, listing)));
    const listing = listings.length === 1 ? (listings[0] as Listing) : joined(listings);
    const tree = new BackupTree(repository, { ...listing, mode: versions.at(-1)?.mode }, `${repository.uri}#${name}`);
    this.opened.push(tree);
    return tree;
  }
}
