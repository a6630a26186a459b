import type { Section } from './page.ts';

export const BACKUP: Section = {
  title: 'Backups',
  cases: [
    {
      code: 'damaged-backup',
      severity: 'error in `verify` and `restore`; else warning',
      when: 'An object or a manifest is missing or altered',
      next: 'Restore the whole backup that it names; back up again, which heals the object',
    },
    {
      code: 'archived-backup',
      severity: 'error',
      when: 'An object is in Glacier',
      next: 'Back up again, and take the repository out of the lifecycle rule',
    },
    {
      code: 'new-history',
      severity: 'warning',
      when: 'The job has started afresh or gone back, or it is another job',
      next: 'If it has lost its state, restore with `--history`',
    },
    {
      code: 'missing-state',
      severity: 'error',
      when: 'An earlier backup of the query has state that this one lacks',
      next: 'Restore that backup',
    },
    {
      code: 'stalled-job',
      severity: 'error',
      when: 'The newest batch has not advanced for `--max-stall`',
      next: 'Check that the job runs',
    },
    {
      code: 'stale-backup',
      severity: 'error',
      when: 'The newest good backup is older than `--max-age`',
      next: 'See why `backup` has stopped',
    },
    {
      code: 'stale-backup',
      severity: 'error; warning if an older set has it',
      when: 'The newest set has no good backup of a job that `jobs restore` is to restore',
      next: 'Restore the others with `--only`',
    },
    {
      code: 'other-source',
      severity: 'warning',
      when: 'The backup before was of another source',
      next: 'None if the job has moved; else use another repository',
    },
    {
      code: 'repository-busy',
      severity: 'info',
      when: '`--keep` dropped nothing, since another process uses the repository',
      next: 'None',
    },
    {
      code: 'not-checked',
      severity: 'info',
      when: 'The repository cannot be written, so it is read without a lease',
      next: 'None',
    },
  ],
};
