import type { OpenFile } from './store.ts';

/** A file's chunks, taken in portions of any size. */
export class Portions {
  private readonly chunks: AsyncIterator<Buffer> | Iterator<Buffer>;
  private pending: Buffer = Buffer.alloc(0);

  constructor(chunks: OpenFile['chunks']) {
    this.chunks = Symbol.asyncIterator in chunks ? chunks[Symbol.asyncIterator]() : chunks[Symbol.iterator]();
  }

  async hasMore(): Promise<boolean> {
    while (this.pending.length === 0) {
      const step = await this.chunks.next();
      if (step.done) return false;
      this.pending = step.value;
    }
    return true;
  }

  /** Hands over `size` bytes in pieces, or fewer if the file ends. Says how many. */
  async take(size: number, receive: (piece: Buffer, offset: number) => void): Promise<number> {
    let taken = 0;
    while (taken < size && (this.pending.length > 0 || (await this.hasMore()))) {
      const piece = this.takeAtHand(size - taken);
      receive(piece, taken);
      taken += piece.length;
    }
    return taken;
  }

  /** Of the chunk that `hasMore` has fetched. */
  takeAtHand(most: number): Buffer {
    const piece = this.pending.length > most ? this.pending.subarray(0, most) : this.pending;
    this.pending = this.pending.subarray(piece.length);
    return piece;
  }

  putBack(bytes: Buffer): void {
    this.pending = Buffer.concat([bytes, this.pending]);
  }

  async close(): Promise<void> {
    await this.chunks.return?.();
  }
}
