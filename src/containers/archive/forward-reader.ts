import { Portions } from '../../stores/portions.ts';
import { CkptError } from '../../support/errors.ts';

/** Ranges of a stream that cannot seek. Readers take turns; one that must go back starts the stream again. */
export class ForwardReader {
  private stream: Portions | undefined;
  private position = 0;

  private turn: Promise<void> = Promise.resolve();

  constructor(
    private readonly uri: string,
    private readonly start: () => Promise<AsyncIterable<Buffer>>,
  ) {}

  async *read(offset: number, length: number): AsyncGenerator<Buffer> {
    const previous = this.turn;
    let pass = (): void => undefined;
    this.turn = new Promise((resolve) => (pass = resolve));
    await previous;
    try {
      if (offset < this.position) await this.close();
      while (this.position < offset) await this.take(offset - this.position);
      while (this.position < offset + length) yield await this.take(offset + length - this.position);
    } catch (error) {
      await this.close();
      throw error;
    } finally {
      pass();
    }
  }

  async close(): Promise<void> {
    const { stream } = this;
    this.stream = undefined;
    this.position = 0;
    await stream?.close();
  }

  private async take(most: number): Promise<Buffer> {
    this.stream ??= new Portions(await this.start());
    if (!(await this.stream.hasMore())) throw new CkptError('malformed', `${this.uri} changed while it was read`);
    const taken = this.stream.takeAtHand(most);
    this.position += taken.length;
    return taken;
  }
}
