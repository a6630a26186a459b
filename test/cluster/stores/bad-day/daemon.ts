import type { RunningProcess } from '../../rig/index.ts';

/** A server's process that can be paused, killed and started again. */
export class Daemon {
  private running: RunningProcess | undefined;

  /** `launch` returns once the server is ready. */
  constructor(
    readonly name: string,
    private readonly launch: () => Promise<RunningProcess>,
  ) {}

  /** Makes it serve, whatever has been done to it. */
  async revive(): Promise<void> {
    if (this.running) process.kill(this.running.pid, 'SIGCONT');
    else this.running = await this.launch();
  }

  pause(): void {
    if (this.running) process.kill(this.running.pid, 'SIGSTOP');
  }

  async kill(): Promise<void> {
    await this.running?.kill();
    this.running = undefined;
  }
}
