import { interrupted } from '../failures.ts';

/** Aborts a request whose server stays silent. Unlike a socket's time-out, it does not count a wait for our own side. */
export class Watchdog extends AbortController {
  private isWaiting = true;
  private readonly timer: NodeJS.Timeout;
  private readonly onInterrupt = (): void => this.abort(interrupted());

  constructor(
    timeout: number,
    expiry: () => Error,
    private readonly interruption: AbortSignal | undefined,
  ) {
    super();
    this.timer = setTimeout(() => this.isWaiting && this.abort(expiry()), timeout).unref();
    interruption?.addEventListener('abort', this.onInterrupt);
  }

  wait(): void {
    this.isWaiting = true;
    this.timer.refresh();
  }

  rest(): void {
    this.isWaiting = false;
  }

  /** The first reason stays. */
  override abort(reason?: unknown): void {
    this.end();
    super.abort(reason);
  }

  end(): void {
    clearTimeout(this.timer);
    this.interruption?.removeEventListener('abort', this.onInterrupt);
  }
}
