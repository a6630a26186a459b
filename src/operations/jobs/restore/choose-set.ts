// Which set each chain of jobs is restored from. Jobs that read each other's output always come from one set.
import type { Finding } from '../../../checkpoint/findings/finding.ts';
import { timeOfId } from '../../../containers/repository/manifest.ts';
import type { Repository } from '../../../containers/repository/repository.ts';
import { CkptError } from '../../../support/errors.ts';
import { advise } from '../../../support/fix.ts';
import { groupBy } from '../../../support/group-by.ts';
import { formatTime } from '../../../support/units.ts';
import { listAdvice, matchId, type Backup, type Catalogue } from '../../backup/catalogue.ts';
import { latestFor } from '../../backup/choose.ts';

/** By default the newest set that is whole. */
export interface SetChoice {
  /** This set. A job that it lacks comes from the newest set before it. */
  id?: string;
  /** Epoch milliseconds: no set that was taken later. */
  before?: number;
  /** The id of a history, for each job that has several. */
  histories?: readonly string[];
}

/** The sets that a choice allows, oldest first, each with its jobs. */
export class Sets {
  readonly sets: Backup[][];
  private readonly named: string | undefined;
  private readonly histories: Backup[];

  constructor(
    private readonly repository: Repository,
    private readonly catalogue: Catalogue,
    private readonly choice: SetChoice,
  ) {
    const { backups, unreadable } = catalogue;
    const { id, before, histories = [] } = choice;
    const ofSets = backups.filter(({ job }) => job !== undefined);
    const historyIds = ofSets.map(({ history }) => history.id);
    const wanted = histories.map((typed) => matchId(repository, '--history', typed, historyIds));
    this.histories = ofSets.filter(({ history }) => wanted.includes(history.id));
    const ids = [...ofSets, ...unreadable].map((each) => each.id);
    this.named = id === undefined ? undefined : matchId(repository, '--id', id, ids);
    const sets = [...groupBy(ofSets, (each) => each.id).values()];
    const end = this.named === undefined ? sets.length : sets.findIndex(([first]) => first?.id === this.named) + 1;
    this.sets = sets.slice(0, end).filter((jobs) => jobs.every(({ taken }) => taken <= latestFor(before)));
  }

  /** Nobody gets an older set without asking for it, so a newer one that cannot be read blocks. */
  get lost(): Finding[] {
    const [newest] = this.sets.at(-1) ?? [];
    const lost = this.catalogue.unreadable.findLast(({ id, order }) =>
      this.named === undefined
        ? order > (newest?.history.order ?? -Infinity) && Date.parse(timeOfId(id)) <= latestFor(this.choice.before)
        : id === this.named,
    );
    if (!lost) return [];
    const code = lost.damage.code === 'archived' ? 'archived-backup' : 'damaged-backup';
    const advice = newest
      ? advise(`To restore the set of ${formatTime(newest.time)}, add`, '--id', newest.id)
      : listAdvice(this.repository);
    return [{ code, severity: 'error', message: `Set ${lost.id} cannot be read: ${lost.damage.message}.`, ...advice }];
  }

  /** The sets from which all of these jobs would resume, each with those jobs in this order. The newest comes last. */
  holding(names: readonly string[]): Backup[][] {
    const fits = ({ job, history }: Backup): boolean => {
      const ofJob = this.histories.filter((each) => each.job === job);
      return ofJob.length === 0 || ofJob.some((each) => each.history.id === history.id);
    };
    const whole = this.sets
      .map((jobs) => names.flatMap((name) => jobs.find(({ job }) => job === name) ?? []))
      .filter((jobs) => jobs.length === names.length)
      .filter((jobs) => jobs.every((each) => (each.resumable || each.id === this.named) && fits(each)));
    const newest = whole.at(-1) ?? [];
    const isNamed = newest.some(({ id }) => id === this.named);
    if (!isNamed) for (const name of names) this.refuseSeveral(name, whole.flat());
    return whole.filter((jobs) => jobs.every(({ history }, index) => history.id === newest[index]?.history.id));
  }

  private refuseSeveral(name: string, backups: readonly Backup[]): void {
    const histories = groupBy(backups, ({ job, history }) => (job === name ? history.id : undefined));
    if (histories.size < 2) return;
    const fix = [...histories].map(([id, members]) => {
      const [first, last] = [members[0], members.at(-1)].map((each) => formatTime(each?.time ?? ''));
      return { advice: `For the one that was backed up from ${first} to ${last}, add`, command: ['--history', id] };
    });
    const message = `${name} has started afresh or gone back, so ${this.repository.uri} holds ${histories.size} histories of it. Say which one to restore`;
    throw new CkptError('refused', message, { fix });
  }
}
