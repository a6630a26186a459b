import type { Finding } from '../../checkpoint/findings/finding.ts';
import { fileFromBytes } from '../../stores/content.ts';
import { CkptError } from '../../support/errors.ts';
import type { Place } from '../../pipeline/session.ts';
import { describeWork, rereadJob, type Job } from './job.ts';
import type { Plan, StopContext } from './plan.ts';
import { drainWarnings } from './precautions.ts';
import { SETTLE_TIME } from './watch.ts';

interface Signs {
  /** The job deleted the marker and wrote nothing afterwards, as the shipped examples do once they have stopped. */
  confirmed: boolean;
  /** The checkpoint has changed, or an earlier run had placed the marker. */
  mayBeStopping: boolean;
}

/** How long a checkpoint must stand still before its job counts as ended. */
function silenceNeeded(job: Job, { confirmed, mayBeStopping }: Signs): number {
  if (job.kind === 'structured') {
    if (job.left.batches > 0) return job.patience;
    return confirmed ? SETTLE_TIME : job.quietPeriod;
  }
  // A stopping job writes nothing while it waits for a receiver or a slow batch.
  return mayBeStopping && !confirmed ? job.patience : job.quietPeriod;
}

function doubts(job: Job, { confirmed, mayBeStopping }: Signs): Finding[] {
  if (confirmed || (job.kind === 'dstream' && !(mayBeStopping && job.left.batches > 0))) return [];
  const lookAlike = job.left.batches > 0 ? 'a job in a very slow batch' : 'an idle query';
  return [
    {
      code: 'not-checked',
      severity: 'warning',
      message: `The checkpoint stands still, but so does that of ${lookAlike}, and the job did not confirm its end.`,
      hint: 'Check that the application has ended. The code in examples/stop confirms it, by deleting the marker.',
    },
  ];
}

async function awaitEnd(
  context: StopContext,
  { store, location }: Place,
  placedBefore: boolean,
): Promise<[Job, Signs]> {
  const { session, watch } = context;
  const uri = store.uri(location.path);
  const hint = `Check that the job watches for ${location.uri}. The marker stays there: run this again, or delete it before the next start.`;
  let { job } = context;
  let readAt: number | undefined;
  let deletedAt: number | undefined;
  for (;;) {
    // In this order, all that the job wrote before it deleted the marker is in the listing.
    const deleted = !(await store.stat(location.path));
    await watch.look(uri);
    if (deleted) deletedAt ??= watch.changes;
    const signs = { confirmed: deletedAt === watch.changes, mayBeStopping: placedBefore || watch.changes > 0 };
    if (watch.quietFor >= SETTLE_TIME) {
      if (readAt !== watch.changes) [job, readAt] = [await rereadJob(session, watch.tree), watch.changes];
      if (watch.quietFor >= silenceNeeded(job, signs)) return [job, signs];
    }
    const work = readAt === watch.changes ? describeWork(job.left) : '';
    await watch.pause(work === '' ? 'the job to end' : `the job to finish ${work}`, hint);
  }
}

/** Stops a job that watches for a file. */
export async function planMarker(context: StopContext, marker: string): Promise<Plan> {
  const place = await context.session.place(marker);
  const { store, location } = place;
  const existing = await store.stat(location.path);
  if (existing && (existing.kind === 'directory' || existing.size > 0)) {
    throw new CkptError('occupied', `${location.uri} exists and is not an empty file, so it cannot be the marker`, {
      hint: 'The marker is deleted afterwards. Check the path, or move away what is there.',
    });
  }
  return {
    marker: location.uri,
    findings: drainWarnings(context.job, context.force || existing !== undefined),
    async carryOut() {
      await context.watch.look(store.uri(location.path));
      // The job may well run as another user.
      if (!existing) await store.write({ ...fileFromBytes(location.path, Buffer.alloc(0)), mode: 0o644 });
      const [job, signs] = await awaitEnd(context, place, existing !== undefined);
      await store.remove([location.path]);
      return { wasRunning: signs.confirmed || context.watch.changes > 0, findings: doubts(job, signs) };
    },
  };
}
