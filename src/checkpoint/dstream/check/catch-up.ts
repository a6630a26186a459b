import { advise } from '../../../support/fix.ts';
import { count, formatDuration } from '../../../support/units.ts';
import { defineCheck } from '../../findings/check.ts';
import { lacksRateLimit, RATE_LIMIT } from '../read/stream-settings.ts';
import type { Subject } from '../read/subject.ts';

export const catchUp = defineCheck({
  codes: ['catch-up'],
  run: ({ loaded }: Subject) => {
    if (!loaded) return [];
    const downtime = Math.max(Date.now() - loaded.firstBatch, 0);
    const batches = count(Math.floor(downtime / loaded.batchInterval) + 1, 'batch', 'batches');
    const message = `Started now, the job would first run ${batches} to cover ${formatDuration(downtime)}.`;
    const soon = 'Spark schedules them all at once, so start it soon.';
    const next = lacksRateLimit(loaded)
      ? advise(
          `${soon} The first takes all that waits in Kafka. To spread that out, with ckpt migrate or ckpt rewrite add`,
          '--set',
          `${RATE_LIMIT}=RECORDS_PER_SECOND`,
        )
      : { hint: soon };
    return [{ code: 'catch-up', severity: 'info', message, ...next }];
  },
});
