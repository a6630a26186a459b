import type { ContentCheck } from '../checkpoint/folder/content-check.ts';
import { ContentWatch } from '../checkpoint/folder/content-watch.ts';
import type { Finding } from '../checkpoint/findings/finding.ts';
import { guardedFiles, sidecarChecks } from '../checkpoint/folder/sidecars.ts';
import { count } from '../support/units.ts';
import { heedsSidecars } from './examine.ts';
import type { Pinned } from './pin.ts';
import type { Plan, WatchedPlan } from './plan.ts';
import { isUnchanged } from './write-files.ts';
import { advise } from '../support/fix.ts';

interface WatchRequest {
  shallow?: boolean;
  /** The state does not pass through ckpt. */
  bypassed?: boolean;
  /** The plan that was given up because the source changed. */
  earlier?: WatchedPlan;
}

function leftUnchecked(files: number, source: string): Finding {
  return {
    code: 'not-checked',
    severity: 'warning',
    message: `The cluster's copy job does not look into the ${count(files, 'file')} of state and data that a restart reads, so one that is cut short in the source would go unnoticed.`,
    ...advise('Read them once, before the source is gone', 'ckpt', 'inspect', source, '--deep'),
  };
}

/** Every sidecar of the source is compared, since the copy may drop it. A rewritten file gets a new one. */
async function sidecarsOnTheWay({ checkpoint }: Pinned, { snapshot }: Plan): Promise<ContentCheck[]> {
  if (!checkpoint || !heedsSidecars(checkpoint)) return [];
  const kept = guardedFiles(checkpoint).others.filter((path) => snapshot.entry(path) && !snapshot.isReplaced(path));
  return sidecarChecks(checkpoint, kept);
}

/** Has the checks of `inspect --deep` see the plan's files as the destination reads them. */
export async function watchContent(pinned: Pinned, plan: Plan, request: WatchRequest): Promise<WatchedPlan> {
  const { shallow, bypassed, earlier } = request;
  const needed = shallow ? [] : ((await plan.checkpoint?.contentChecks?.()) ?? []);
  const checks = [...(bypassed ? [] : needed), ...(await sidecarsOnTheWay(pinned, plan))];
  const content = new ContentWatch(plan.snapshot, checks);
  if (earlier) content.inherit(earlier.content, (path) => isUnchanged(earlier, plan, path));
  const unchecked = bypassed && needed.length > 0 ? [leftUnchecked(needed.length, pinned.listed.uri)] : [];
  return { ...plan, snapshot: content.snapshot, content, findings: [...plan.findings, ...unchecked] };
}
