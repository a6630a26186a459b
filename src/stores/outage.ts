import { CkptError } from '../support/errors.ts';
import { detailsOf } from './failures.ts';

/** A failure that a cluster mends by itself within minutes, such as a failover. `retrying` waits longer for its end. */
export class Outage extends CkptError {
  /** `awaited` ends the words "Waiting for". `since` is when an earlier call first met it. */
  constructor(
    error: CkptError,
    readonly awaited: string,
    readonly since = performance.now(),
  ) {
    super(error.code, error.message, { ...detailsOf(error), transient: true });
  }
}

/** How long a service has been away, so that the calls which tidy up after a failure do not each wait anew. */
export class Absence {
  private since: number | undefined;

  constructor(private readonly awaited: string) {}

  outage(error: CkptError): Outage {
    return new Outage(error, this.awaited, (this.since ??= performance.now()));
  }

  end(): void {
    this.since = undefined;
  }
}
