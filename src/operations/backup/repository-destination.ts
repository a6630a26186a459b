import type { Finding } from '../../checkpoint/findings/finding.ts';
import { isDamage } from '../../checkpoint/findings/weigh.ts';
import { stateFolders } from '../../checkpoint/kinds/identity.ts';
import type { StoredFolder, StoredJob } from '../../containers/repository/manifest.ts';
import type { Destination } from '../../pipeline/destinations/destination.ts';
import type { Plan, WatchedPlan } from '../../pipeline/payload.ts';
import { CkptError } from '../../support/errors.ts';
import { FolderBackup } from './folder-backup.ts';
import { joinHistory, type Joined } from './join-history.ts';
import type { Round } from './round.ts';
import { safePointOf } from './safe-point.ts';

/** The next backup of a repository, of one checkpoint. */
export class RepositoryDestination implements Destination {
  readonly uri: string;
  readonly keptAt = undefined;
  joined: Joined | undefined;
  staged: StoredJob | undefined;
  /** The backup's id, once it counts. */
  published: string | undefined;
  private readonly folder: FolderBackup;

  constructor(
    private readonly round: Round,
    private readonly shallow?: boolean,
  ) {
    this.uri = round.repository.uri;
    this.folder = new FolderBackup(round);
  }

  check(): Promise<void> {
    return this.round.check();
  }

  async weigh({ checkpoint, findings }: Plan): Promise<Finding[]> {
    if (!checkpoint) return [];
    const { repository, earlier } = this.round;
    this.joined = await joinHistory(repository, earlier.backups, checkpoint, !findings.some(isDamage));
    return this.joined.findings;
  }

  async stage(plan: WatchedPlan, confirm: () => Promise<void>): Promise<undefined> {
    const { snapshot, checkpoint, content } = plan;
    const { joined } = this;
    if (!checkpoint || !joined) throw new CkptError('refused', `${snapshot.uri} holds no checkpoint to back up`);
    const previous = async (): Promise<StoredFolder | undefined> =>
      joined.before && (await this.round.stored(joined.before))?.checkpoint;
    const stored = await this.folder.store(plan, previous, confirm);
    this.staged = {
      time: new Date(joined.time).toISOString(),
      kind: checkpoint.kind,
      batch: checkpoint.position?.batch ?? null,
      resumable: ![...plan.findings, ...content.findings].some(isDamage),
      shallow: this.shallow,
      history: joined.record,
      ...(await safePointOf(checkpoint)),
      stateFolders: stateFolders(snapshot.files),
      checkpoint: stored,
      inputs: [],
    };
  }

  async publish(): Promise<void> {
    const { staged } = this;
    if (!staged) throw new CkptError('failed', `Nothing has been staged for ${this.uri}`);
    this.published = await this.round.publish({ time: staged.time, jobs: [staged] });
  }

  abandon(): Promise<void> {
    return this.round.end();
  }
}
