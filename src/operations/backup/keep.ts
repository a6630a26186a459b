import type { Finding } from '../../checkpoint/findings/finding.ts';
import type { Backup } from './catalogue.ts';
import type { Joined } from './join-history.ts';
import { prune } from './prune.ts';
import { hasRetention, judgeRetention, type RetentionOptions, type RetentionVerdict } from './retention.ts';
import type { Round } from './round.ts';

export interface Kept {
  /** The ids that the rules for keeping dropped. */
  dropped: string[];
  /** With such rules: each backup, oldest first, and why it stays. A dry run says what would be. */
  retention: RetentionVerdict[];
  findings: Finding[];
}

const NOTHING: Kept = { dropped: [], retention: [], findings: [] };
const UNTAKEN = 'the next';

const BUSY: Finding = {
  code: 'repository-busy',
  severity: 'info',
  message: 'Another process is using the repository, so old backups stay until the next --keep.',
};

/** Drops what the rules do not keep, once the backup `taken` counts. */
export async function applyRetention(
  round: Round,
  taken: string | undefined,
  options: RetentionOptions,
): Promise<Kept> {
  if (taken === undefined || !hasRetention(options)) return NOTHING;
  let retention: RetentionVerdict[] = [];
  const pruned = await prune(round.session, round.target, (catalogue) => {
    const verdicts = judgeRetention(catalogue, taken, options);
    retention = verdicts;
    return verdicts.filter(({ reasons }) => reasons.length === 0).map(({ id }) => id);
  });
  return pruned ? { ...pruned, retention } : { ...NOTHING, findings: [BUSY] };
}

/** What the rules would make of the repository with a backup of these jobs in it. */
export function previewRetention(
  { earlier }: Round,
  jobs: readonly (Pick<Backup, 'job' | 'resumable'> & { joined: Joined })[],
  options: RetentionOptions & { shallow?: boolean },
): Kept {
  if (jobs.length === 0 || !hasRetention(options)) return NOTHING;
  const next = jobs.map(({ job, resumable, joined: { time, record } }) => ({
    ...{ id: UNTAKEN, job, resumable, damaged: false, shallow: options.shallow ?? false },
    ...{ time: new Date(time).toISOString(), taken: time, history: record },
  }));
  const verdicts = judgeRetention({ ...earlier, backups: [...earlier.backups, ...next] }, UNTAKEN, options);
  return {
    ...NOTHING,
    retention: verdicts.map((verdict) => (verdict.id === UNTAKEN ? { ...verdict, id: null } : verdict)),
  };
}
