import { posix } from 'node:path';
import { Lease, leasesIn, type LeaseTerms } from '../../stores/lease.ts';
import type { Entry } from '../../stores/store.ts';
import { CkptError, ignoring } from '../../support/errors.ts';
import { formatDuration } from '../../support/units.ts';
import { MARKER } from '../../checkpoint/folder/own-files.ts';
import type { Place, Session } from '../session.ts';
import { hiddenSibling } from './beside.ts';

const LIFETIME = 4 * 60_000;
/** Of two runs that see each other, the later name leaves. The other waits this long for that. */
const YIELD_TIME = 10_000;
const POLL = 100;

function termsOf({ location: { path } }: Place, where: 'inside' | 'beside'): LeaseTerms {
  const prefix = where === 'inside' ? posix.join(path, `${MARKER}-lease`) : hiddenSibling(path, 'lease');
  return { folder: posix.dirname(prefix), purposes: [posix.basename(prefix)], lifetime: LIFETIME };
}

function taken({ store, location }: Place, { folder }: LeaseTerms, name: string): CkptError {
  return new CkptError('occupied', `Another ckpt run is writing to ${location.uri}`, {
    hint: `Let it finish. If it was killed on another machine, wait ${formatDuration(LIFETIME)} or delete ${store.uri(posix.join(folder, name))}.`,
  });
}

/** Refuses a folder whose top level shows that another run is filling it. */
export function refuseIfClaimed(place: Place, top: readonly Entry[]): void {
  const terms = termsOf(place, 'inside');
  const holder = leasesIn(top, terms, Date.now()).find(({ isLive }) => isLive);
  if (holder) throw taken(place, terms, holder.name);
}

export function changedMeanwhile(uri: string): CkptError {
  return new CkptError('occupied', `${uri} has been written by something else since this run began`, {
    hint: 'Nothing was changed. See what it now holds with ckpt inspect.',
  });
}

/** Lets one run at a time write to a destination. */
export class Claim {
  private readonly terms: LeaseTerms;
  private readonly lease: Lease;
  private isHeld = false;

  constructor(
    private readonly session: Session,
    private readonly place: Place,
    where: 'inside' | 'beside',
  ) {
    this.terms = termsOf(place, where);
    this.lease = new Lease(place.store, this.terms, this.terms.purposes[0] ?? '');
  }

  async take(): Promise<void> {
    this.isHeld = true;
    await this.lease.take();
    for (const until = Date.now() + YIELD_TIME; ;) {
      // In a folder that cannot be listed, the rename alone decides.
      const others = (await this.lease.others().catch(ignoring('denied'))) ?? [];
      const [rival] = others
        .filter(({ isLive }) => isLive)
        .map(({ name }) => name)
        .sort();
      if (rival === undefined) return this.removeDead(others.map(({ name }) => name));
      if (rival < this.lease.name || Date.now() > until) throw taken(this.place, this.terms, rival);
      await this.session.pause(POLL);
    }
  }

  /** Whether a file of the folder is this claim's own. */
  owns(name: string): boolean {
    return name === this.lease.name;
  }

  assertHeld(): void {
    this.lease.assertHeld();
  }

  /** Ends the claim in one call with the deletion of the marker. */
  async finish(marker: string): Promise<void> {
    await this.lease.release(this.place.store, [marker]);
    this.isHeld = false;
  }

  /** It never throws. */
  async release(): Promise<void> {
    if (this.isHeld) await this.session.tidy(this.place, (store) => this.lease.release(store));
    this.isHeld = false;
  }

  private async removeDead(names: readonly string[]): Promise<void> {
    const paths = names.map((name) => posix.join(this.terms.folder, name));
    if (paths.length > 0) await this.session.tidy(this.place, (store) => store.remove(paths, { files: true }));
  }
}
