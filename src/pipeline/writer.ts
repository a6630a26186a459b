// The one writer: it locks, stages everything, takes all start files away, writes, and puts the start files back last.
import { blocks, type Finding } from '../checkpoint/findings/finding.ts';
import type { Snapshot } from '../checkpoint/folder/snapshot.ts';
import type { Tree } from '../stores/tree.ts';
import { CkptError } from '../support/errors.ts';
import { howToFinish } from '../checkpoint/folder/unfinished.ts';
import type { Run } from './change.ts';
import type { Destination } from './destinations/destination.ts';
import { commandOf } from './incomplete-marker.ts';
import type { Cargo, WatchedPlan } from './payload.ts';
import type { PinChecks } from './pin.ts';
import type { Session } from './session.ts';

/** One destination with all that goes there. */
export interface Load {
  destination: Destination;
  cargo: Cargo[];
  /** The trees that it is read from. */
  trees: Tree[];
  plan: WatchedPlan;
}

/** Ends the staging of a source whose content has proved damaged. */
class Damaged extends Error {}

const REFUSALS = [3, 4];

export class Writer {
  private readonly finished = new Set<Destination>();
  private hasBegun = false;

  constructor(
    private readonly session: Session,
    private readonly destinations: readonly Destination[],
    private readonly run: Run,
  ) {}

  /** Whether a folder is no longer as it was. Exit 3 and 4 promise that none has changed. */
  private get hasChanged(): boolean {
    return this.hasBegun || this.destinations.some(({ hasDisplaced }) => hasDisplaced);
  }

  /** Gives what each destination holds now, where that can be read back. Undefined if a source has proved damaged. */
  async stage(loads: readonly Load[], { confirm, doubt }: PinChecks): Promise<Map<Load, Snapshot> | undefined> {
    const { session, run } = this;
    const checkRest = async ({ plan }: Load): Promise<void> => {
      session.progress({ phase: 'Checking the state' });
      if (!blocks(await plan.content.finish())) return;
      await doubt();
      if (!run.force) throw new Damaged();
    };
    const displacing = loads.filter(({ destination }) => destination.displacesFirst);
    const written = new Map<Load, Snapshot>();
    try {
      for (const load of run.until === 'plan' ? loads : displacing) await checkRest(load);
      if (run.until === 'plan') return written;
      for (const { destination } of loads) await destination.lock?.();
      for (const load of [...loads.filter((each) => !displacing.includes(each)), ...displacing]) {
        const snapshot = await load.destination.stage(load.plan, () => checkRest(load).then(() => confirm(load.trees)));
        if (snapshot) written.set(load, snapshot);
      }
      // The first source may have changed while the last was copied.
      if (loads.length > 1 && run.until !== 'stage') await confirm(loads.flatMap(({ trees }) => trees));
      return written;
    } catch (error) {
      if (error instanceof Damaged) return undefined;
      throw error;
    }
  }

  /** `loads` come in the order of publishing: what is read before those who read it. `first` saves what is overwritten. */
  async publish(loads: readonly Load[], first: () => Promise<void>): Promise<void> {
    this.hasBegun = true;
    await first();
    for (const { destination } of loads.toReversed()) await destination.withdraw?.(loads.length === 1);
    for (const { destination } of loads) {
      await destination.publish();
      this.finished.add(destination);
    }
  }

  async suspend(): Promise<void> {
    for (const destination of this.destinations) {
      await (destination.suspend ? destination.suspend() : destination.abandon());
      this.finished.add(destination);
    }
  }

  async abandon(cause?: unknown): Promise<void> {
    for (const destination of this.destinations) if (!this.finished.has(destination)) await destination.abandon(cause);
  }

  /** A block that comes after a folder has changed is a failure. */
  assertUnchanged(findings: readonly Finding[]): void {
    const cause = findings.find(({ severity }) => severity === 'error');
    if (this.hasChanged) throw this.late(cause?.message ?? 'The result does not pass its check');
  }

  /** So is such a refusal. */
  explain(error: unknown): unknown {
    const isRefusal = error instanceof CkptError && REFUSALS.includes(error.exitCode);
    return isRefusal && this.hasChanged ? this.late(error.message, error) : error;
  }

  private late(message: string, cause?: unknown): CkptError {
    const kept = this.destinations.flatMap(({ hasDisplaced, keptAt }) => (hasDisplaced ? (keptAt ?? []) : []));
    const where = kept.length > 0 ? `. What was there before is kept at ${kept.join(', ')}` : '';
    const next = howToFinish(commandOf(this.session, this.run));
    return new CkptError('failed', `${message.replace(/\.$/, '')}${where}`, { ...next, cause });
  }
}
