import { timeOfId } from '../../containers/repository/manifest.ts';
import { usageError } from '../../support/errors.ts';
import { groupBy } from '../../support/group-by.ts';
import { isGood, type Backup, type Catalogue } from './catalogue.ts';

const HOUR = 3_600_000;
const DAY = 24 * HOUR;

/** A backup stays if any one rule keeps it. The rules count good backups only, and each history apart. */
export interface RetentionOptions {
  /** The newest so many. */
  keep?: number;
  /** The newest of each hour, for the last so many hours that have one. */
  keepHourly?: number;
  /** The same for days, in UTC. */
  keepDaily?: number;
  /** The same for weeks, from Monday on. */
  keepWeekly?: number;
  /** Milliseconds: all that are less than this much older than the newest. */
  keepWithin?: number;
}

export interface RetentionVerdict {
  /** Null for the backup that a dry run would take. */
  id: string | null;
  time: string;
  /** Why it stays, such as `last`, `daily` or `other history`. With none, it goes. */
  reasons: string[];
}

/** What the rules need to know of a backup. */
export type Candidate = Pick<Backup, 'id' | 'job' | 'time' | 'taken' | 'history' | 'resumable' | 'damaged' | 'shallow'>;

const PERIODS = [
  ['keepHourly', 'hourly', (time: number) => Math.floor(time / HOUR)],
  ['keepDaily', 'daily', (time: number) => Math.floor(time / DAY)],
  // The epoch began on a Thursday.
  ['keepWeekly', 'weekly', (time: number) => Math.floor((time / DAY + 3) / 7)],
] as const;

/** Whether any rule is given. One that makes no sense is refused. */
export function hasRetention(options: RetentionOptions): boolean {
  const { keep, keepHourly, keepDaily, keepWeekly, keepWithin } = options;
  const counts = { keep, 'keep-hourly': keepHourly, 'keep-daily': keepDaily, 'keep-weekly': keepWeekly };
  for (const [flag, value] of Object.entries(counts)) {
    if (value !== undefined && !(Number.isInteger(value) && value >= 1))
      throw usageError(`--${flag} takes a whole number of 1 or more`);
  }
  if (keepWithin !== undefined && !(keepWithin > 0))
    throw usageError('--keep-within takes a length of time above zero');
  return [...Object.values(counts), keepWithin].some((value) => value !== undefined);
}

/** Why each backup of one history stays. They are given in the order in which they were taken. */
function reasonsWithin(members: readonly Candidate[], options: RetentionOptions): Map<Candidate, string[]> {
  const reasons = new Map(members.map((member): [Candidate, string[]] => [member, []]));
  const keepFor = (reason: string, kept: readonly (Candidate | undefined)[]): void => {
    for (const member of kept) if (member) reasons.get(member)?.push(reason);
  };
  // Only good backups count, so that damaged and forced ones never push the last good one out.
  const good = members.filter(isGood).reverse();
  const { keep = 0, keepWithin } = options;
  keepFor('last', good.slice(0, keep));
  for (const [option, reason, periodOf] of PERIODS) {
    const wanted = options[option] ?? 0;
    const newest = [...groupBy(good, ({ taken }) => String(periodOf(taken))).values()].map(([first]) => first);
    keepFor(reason, newest.slice(0, wanted));
    // As in restic, a rule that has room left keeps the oldest backup too.
    if (newest.length < wanted && !newest.includes(good.at(-1))) keepFor(`oldest ${reason}`, good.slice(-1));
  }
  const since = (good[0]?.taken ?? 0) - (keepWithin ?? -Infinity);
  keepFor(
    'within',
    good.filter(({ taken }) => taken > since),
  );

  const hasReason = (member: Candidate): boolean => Boolean(reasons.get(member)?.length);
  // One that is not good may yet be healed, or be all there is.
  const oldestKept = good.length < Math.max(keep, 1) ? 0 : members.findIndex(hasReason);
  keepFor(
    'not resumable, but recent',
    members.slice(oldestKept).filter((member) => !isGood(member)),
  );
  // Nor may backups that nobody has looked into push out the last one that was checked.
  const lastChecked = good.find(({ shallow }) => !shallow);
  if (lastChecked && !hasReason(lastChecked)) keepFor('last checked', [lastChecked]);
  return reasons;
}

/**
 * Judges every backup, oldest first. Only the histories of the backup just `taken` lose any, and a set stays for as
 * long as one of its jobs needs it.
 */
export function judgeRetention(
  { backups, unreadable }: { backups: readonly Candidate[]; unreadable: Catalogue['unreadable'] },
  taken: string,
  options: RetentionOptions,
): (RetentionVerdict & { id: string })[] {
  const reasons = new Map<Candidate, string[]>();
  const outdated: { id: string; time: string; reasons: string[] }[] = [];
  for (const [history, members] of groupBy(backups, (backup) => backup.history.id)) {
    if (!members.some(({ id }) => id === taken)) continue;
    for (const [member, why] of reasonsWithin(members, options)) reasons.set(member, why);
    const isFull = members.filter(isGood).length >= (options.keep ?? 1);
    const oldestKept = members.find(
      (member) => isGood(member) && reasons.get(member)?.some((why) => why !== 'last checked'),
    );
    // What a set that cannot be read holds of other jobs is unknown.
    const isSingle = members.every(({ job }) => job === undefined);
    const older = unreadable.filter(
      (each) => each.history === history && each.order < (oldestKept?.history.order ?? 0),
    );
    if (isFull && isSingle) outdated.push(...older.map(({ id }) => ({ id, time: timeOfId(id), reasons: [] })));
  }
  const verdicts = [...groupBy(backups, ({ id }) => id)].map(([id, jobs]) => {
    const why = new Set(jobs.flatMap((job) => reasons.get(job) ?? ['other history']));
    return { id, time: jobs[0]?.time ?? '', reasons: id === taken && why.size === 0 ? ['just taken'] : [...why] };
  });
  return [...outdated, ...verdicts];
}
