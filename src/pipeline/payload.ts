// What one destination is to hold: one folder of a job, or several that lie in each other.
import type { Finding } from '../checkpoint/findings/finding.ts';
import type { ContentCheck } from '../checkpoint/folder/content-check.ts';
import { ContentWatch } from '../checkpoint/folder/content-watch.ts';
import { joinParts, pathAt, type Part } from '../checkpoint/folder/nesting.ts';
import { guardedFiles, sidecarChecks } from '../checkpoint/folder/sidecars.ts';
import type { Snapshot } from '../checkpoint/folder/snapshot.ts';
import { heedsSidecars, ofFolder } from '../checkpoint/job/examine.ts';
import type { Folder } from '../checkpoint/job/job.ts';
import type { AnyCheckpoint } from '../checkpoint/kinds/index.ts';
import { advise } from '../support/fix.ts';
import { count } from '../support/units.ts';

export interface Payload {
  snapshot: Snapshot;
  /** What its first folder holds; undefined for a plain one. */
  checkpoint?: AnyCheckpoint;
  /** None of its folders is a checkpoint or a file sink. */
  isPlain?: boolean;
  /** As in `Checkpoint`, for all its folders. */
  startFiles?: AnyCheckpoint['startFiles'];
  barriers?: readonly NonNullable<AnyCheckpoint['barrier']>[];
  mayGrow?: (path: string) => boolean;
  /** Checks the files of `snapshot` as they are read. */
  content?: ContentWatch;
}

export interface Plan extends Payload {
  /** The same folders as they were listed. */
  listed: Snapshot;
  /** Those of every job that has a folder in it. */
  findings: Finding[];
  /** Its job's output changes, so it must not be startable meanwhile, even if it stays the same. */
  mustPause?: boolean;
  /** The files that a step's work makes. An earlier run of the same plan may have made others. */
  isMade?: (path: string) => boolean;
}

/** A plan on its way to the destination. */
export type WatchedPlan = Plan & { content: ContentWatch };

/** One folder of a payload. */
export interface Cargo {
  at: string;
  listed: Snapshot;
  before: Folder;
  after: Folder;
}

/** The source's own file, and one whose listed size and time tell whether it has changed. */
export function isSettled({ snapshot, mayGrow }: Payload, path: string): boolean {
  return snapshot.readsThrough(path) && !mayGrow?.(path);
}

/** Whether a file is known to be the same in two snapshots of one source. */
export function isUnchanged(before: Payload, now: Payload, path: string): boolean {
  const [old, current] = [before, now].map(({ snapshot }) => snapshot.entry(path));
  const same = old?.size === current?.size && old?.modified === current?.modified && old?.version === current?.version;
  return same && isSettled(before, path) && isSettled(now, path);
}

function joined(cargo: readonly Cargo[], snapshotOf: (each: Cargo) => Snapshot): Snapshot {
  const parts = cargo.map((each) => ({ at: each.at, snapshot: snapshotOf(each) }));
  return joinParts(parts.sort((left, right) => left.at.length - right.at.length) as [Part, ...Part[]]);
}

export function payloadOf(cargo: readonly Cargo[]): Omit<Plan, 'findings'> {
  // The log of a sink that is mended beside its query is no start file: that query cannot start meanwhile.
  const starting = cargo
    .filter(({ after: { placement } }) => placement.holds === 'checkpoint' || placement.fate === 'moves')
    .flatMap(({ at, after: { checkpoint } }) => (checkpoint ? { at, checkpoint } : []))
    .sort(
      (left, right) => Number(left.checkpoint.barrier !== undefined) - Number(right.checkpoint.barrier !== undefined),
    );
  return {
    snapshot: joined(cargo, ({ after }) => after.snapshot),
    listed: joined(cargo, ({ listed }) => listed),
    checkpoint: cargo[0]?.after.checkpoint,
    isPlain: cargo.every(({ after }) => !after.checkpoint && after.placement.holds === 'data'),
    startFiles: starting.flatMap(({ at, checkpoint }) =>
      checkpoint.startFiles.map((stage) => stage.map((path) => pathAt(at, path))),
    ),
    barriers: starting.flatMap(({ at, checkpoint: { barrier } }) =>
      barrier ? { path: pathAt(at, barrier.path), spares: barrier.spares.map((path) => pathAt(at, path)) } : [],
    ),
    mayGrow: (path) =>
      starting.some(
        ({ at, checkpoint }) =>
          path.startsWith(pathAt(at, '')) && checkpoint.mayGrow(path.slice(pathAt(at, '').length)),
      ),
  };
}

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
    folder: source,
    message: `The cluster's copy job does not look into the ${count(files, 'file')} of state and data that a restart reads, so one that is cut short in the source would go unnoticed.`,
    ...advise('Read them once, before the source is gone', 'ckpt', 'inspect', source, '--deep'),
  };
}

/** Every sidecar of the source is compared, since the copy may drop it. A rewritten file gets a new one. */
async function sidecarsOnTheWay({
  before: { checkpoint, placement },
  after: { snapshot },
}: Cargo): Promise<ContentCheck[]> {
  const isLeftAlone = placement.holds === 'data' && placement.fate !== 'moves';
  if (!checkpoint || !heedsSidecars(checkpoint) || isLeftAlone) return [];
  const kept = guardedFiles(checkpoint).others.filter((path) => snapshot.entry(path) && !snapshot.isReplaced(path));
  return sidecarChecks(checkpoint, kept);
}

function inPayload({ at, after }: Cargo, check: ContentCheck): ContentCheck {
  return {
    ...check,
    path: pathAt(at, check.path),
    beside: check.beside && pathAt(at, check.beside),
    run: async (chunks, beside) => ofFolder(after.placement.uri, await check.run(chunks, beside)),
  };
}

/** Has the checks of `inspect --deep` see the plan's files as the destination reads them. Gives what they cannot see, too. */
export async function watchContent(
  plan: Plan,
  cargo: readonly Cargo[],
  request: WatchRequest,
): Promise<[WatchedPlan, Finding[]]> {
  const { shallow, bypassed, earlier } = request;
  const [checks, unchecked] = [new Array<ContentCheck[]>(), new Array<Finding>()];
  for (const each of cargo) {
    const needed = shallow ? [] : ((await each.after.checkpoint?.contentChecks?.()) ?? []);
    if (bypassed && needed.length > 0) unchecked.push(leftUnchecked(needed.length, each.after.placement.uri));
    checks.push(
      [...(bypassed ? [] : needed), ...(await sidecarsOnTheWay(each))].map((check) => inPayload(each, check)),
    );
  }
  const content = new ContentWatch(plan.snapshot, checks.flat());
  if (earlier) content.inherit(earlier.content, (path) => isUnchanged(earlier, plan, path));
  return [{ ...plan, snapshot: content.snapshot, content }, unchecked];
}
