import type { Position } from '../checkpoint/kinds/checkpoint.ts';
import type { Finding } from '../checkpoint/findings/finding.ts';
import { resolveFolderMarkers } from '../checkpoint/folder/folder-markers.ts';
import { kindOf, notACheckpoint, type AnyCheckpoint } from '../checkpoint/kinds/index.ts';
import { isSidecar } from '../checkpoint/folder/sidecars.ts';
import { Snapshot } from '../checkpoint/folder/snapshot.ts';
import { encryptedByClient } from '../stores/s3/client-encryption.ts';
import type { Entry } from '../stores/store.ts';
import type { Tree } from '../stores/tree.ts';
import { CkptError, hasCode } from '../support/errors.ts';
import { incompleteCopy, isMarkerFile } from './incomplete-marker.ts';
import type { Session } from './session.ts';

const MOST_PINS = 12;
const MOST_DOUBTS = 4;
const WATCH_STEP = 250;
const USUAL_INTERVAL = 1000;
const BRIEF_WATCH = 3000;
const FULL_WATCH = 30_000;

export interface Pinned {
  /** Undefined if the tree holds none; `findings` then says so. */
  checkpoint?: AnyCheckpoint;
  /** The tree as it was listed. */
  listed: Snapshot;
  /** What holds for any kind of tree: not a checkpoint, still running, half copied. */
  findings: Finding[];
  /** The tree has been seen to change. */
  running: boolean;
}

/** Both calls start the work again on a new pin, by throwing, if they find that the tree has changed. */
export interface PinChecks {
  /** Call it after the last read: only a still tree may be taken whole. */
  confirm: () => Promise<void>;
  /** Call it on finding damage: a listing of a running job can show some that was never there. */
  doubt: () => Promise<void>;
}

export interface PinRequest {
  /** Any folder, not a checkpoint. */
  plain?: boolean;
  /** How long to look for a sign of life in a checkpoint that was written just now. */
  watch?: 'briefly' | 'fully';
}

export function sameListing(left: readonly Entry[], right: readonly Entry[]): boolean {
  // Stores that make folders up give them no steady time.
  const same = (a: Entry, b: Entry | undefined): boolean =>
    a.path === b?.path && (a.kind === 'directory' || (a.size === b.size && a.modified === b.modified));
  return left.length === right.length && left.every((entry, index) => same(entry, right[index]));
}

/** Pins one listing, without asking whether the tree has changed since. */
export async function pinListing(listed: Snapshot, live: boolean): Promise<Pinned> {
  const { snapshot, findings } = resolveFolderMarkers(listed);
  const unfinished = incompleteCopy(listed.entries, listed.uri);
  const kind = kindOf(snapshot.entries);
  if (!kind) {
    return { listed, running: live, findings: [...unfinished, await notACheckpoint(listed.tree, snapshot.entries)] };
  }
  const sealed = listed.files.find(({ path }) => listed.entry(`${path}.instruction`));
  if (sealed) throw encryptedByClient(`${listed.uri}/${sealed.path}`, 'its key lies in an .instruction file beside it');
  // A sidecar is written apart from its file, so those of a running job cannot be trusted; none is needed.
  const own = snapshot.edit({ omit: (entry) => isMarkerFile(entry) || (live && isSidecar(entry)) });
  const checkpoint = await kind.pin(own, { live });
  return { checkpoint, listed, running: live, findings: [...unfinished, ...findings] };
}

function stillRunning(uri: string): Finding {
  return {
    code: 'still-running',
    severity: 'warning',
    message: `${uri} is being written. This is one consistent moment of it; what the job does later is not included.`,
    hint: 'Before a planned move, stop the job with ckpt stop.',
  };
}

/** By when a job that still runs should have written again. Fresh file times alone prove nothing: any copy has them. */
function watchTime(position: Position | undefined, listed: Snapshot, watch: PinRequest['watch']): number {
  if (!watch || listed.tree.fixed) return 0;
  const due = (position?.time ?? 0) + 2 * (position?.interval ?? USUAL_INTERVAL) + USUAL_INTERVAL - Date.now();
  if (watch === 'briefly') return Math.min(due, BRIEF_WATCH);
  // A job that catches up writes old batch times, but writes them quickly.
  const touchedLately = listed.files.some(({ modified }) => Date.now() - modified < FULL_WATCH);
  return Math.min(Math.max(due, touchedLately ? USUAL_INTERVAL : 0), FULL_WATCH);
}

/** Runs `work` on a consistent snapshot, and again on a newer one whenever the tree has changed under it. */
export async function onSnapshot<Result>(
  session: Session,
  tree: Tree,
  { plain = false, watch }: PinRequest,
  work: (pinned: Pinned, checks: PinChecks) => Promise<Result>,
): Promise<Result> {
  const changed = new CkptError('still-running', `${tree.uri} changes faster than it can be read`, {
    hint: 'Raise --concurrency, run ckpt closer to the data, or stop the job first with ckpt stop.',
  });
  for (let pins = 1; ; pins++) {
    session.progress({ phase: 'Reading' });
    const live = pins > 1;
    const listed = new Snapshot(tree, await tree.list());
    const hasChanged = async (): Promise<boolean> => !tree.fixed && !sameListing(listed.entries, await tree.list());
    const restartIf = async (applies: boolean): Promise<void> => {
      if (applies && (await hasChanged())) throw changed;
    };
    try {
      const pinned: Pinned = plain ? { listed, findings: [], running: live } : await pinListing(listed, live);
      if (live) pinned.findings.push(stillRunning(tree.uri));
      const until = performance.now() + watchTime(pinned.checkpoint?.position, listed, watch);
      while (!live && performance.now() < until) {
        session.progress({ phase: 'Checking whether the job still runs' });
        await session.pause(WATCH_STEP);
        await restartIf(true);
      }
      return await work(pinned, { confirm: () => restartIf(!live), doubt: () => restartIf(pins <= MOST_DOUBTS) });
    } catch (error) {
      if (error !== changed && !(hasCode(error, 'not-found') && (await hasChanged()))) throw error;
      if (pins === MOST_PINS) throw changed;
      session.log(`${tree.uri} has changed; pinning it again`);
    }
  }
}

/** The checkpoint in a tree, as one consistent moment. */
export function pinCheckpoint(session: Session, tree: Tree, request: PinRequest = {}): Promise<Pinned> {
  return onSnapshot(session, tree, request, async (pinned, { confirm }) => {
    await confirm();
    return pinned;
  });
}
