import { count, formatDuration } from '../../../support/units.ts';
import { defineCheck } from '../../findings/check.ts';
import type { Subject } from '../read/subject.ts';

export const catchUp = defineCheck({
  codes: ['catch-up'],
  run: ({ loaded }: Subject) => {
    if (!loaded) return [];
    const downtime = Math.max(Date.now() - loaded.firstBatch, 0);
    const batches = count(Math.floor(downtime / loaded.batchInterval) + 1, 'batch', 'batches');
    const message = `Started now, the job would first run ${batches} to cover ${formatDuration(downtime)}.`;
    return [
      { code: 'catch-up', severity: 'info', message, hint: 'Spark schedules them all at once, so start it soon.' },
    ];
  },
});
