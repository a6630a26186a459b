import { CkptError, hasCode } from '../../../support/errors.ts';
import { storeClosed } from '../../failures.ts';
import type { ByteRange, FileToWrite, OpenFile, Store } from '../../store.ts';

interface WaitingWrite {
  file: FileToWrite;
  resolve: (size: number) => void;
  reject: (error: unknown) => void;
}

/** The way for files whose blocks we cannot move ourselves: WebHDFS or the command. It is opened on first need. */
export class Detour {
  private opening: Promise<Store | CkptError> | undefined;
  /** What a store that reads in batches would have to fetch. */
  private readonly due = new Set<string>();
  private isBehind = false;
  private readonly waiting: WaitingWrite[] = [];
  private isWriting = false;
  private isClosed = false;

  constructor(private readonly openStore: (() => Promise<Store>) | undefined) {}

  /** Or the reason why there is none. */
  store(): Promise<Store | CkptError> {
    if (this.isClosed) return Promise.reject(storeClosed());
    if (!this.openStore) return Promise.resolve(new CkptError('unsupported', '--hdfs-via rpc allows no other way'));
    return (this.opening ??= this.openStore().catch((error: unknown) => {
      if (hasCode(error, 'unreachable', 'denied')) return error;
      throw error;
    }));
  }

  expectReads(paths: readonly string[]): void {
    for (const path of paths) this.due.add(path);
    this.isBehind = true;
  }

  wasRead(path: string): void {
    this.due.delete(path);
  }

  /** The files may have changed without that store's knowledge. */
  outdate(): void {
    this.isBehind = true;
  }

  open(store: Store, path: string, range?: ByteRange): Promise<OpenFile> {
    this.catchUp(store);
    if (!range) this.due.delete(path);
    return store.open(path, range);
  }

  /** Each start of the command is dear, so the writes that have come due meanwhile share one. */
  write(store: Store, file: FileToWrite): Promise<number> {
    if (!store.writeMany) return store.write(file);
    return new Promise((resolve, reject) => {
      this.waiting.push({ file, resolve, reject });
      if (!this.isWriting) void this.writeWaiting(store);
    });
  }

  catchUp(store: Store): void {
    if (!this.isBehind) return;
    store.forget?.();
    store.expectReads?.([...this.due]);
    this.isBehind = false;
  }

  async close(): Promise<void> {
    this.isClosed = true;
    const store = await this.opening?.catch(() => undefined);
    if (!(store instanceof CkptError)) await store?.close();
  }

  private async writeWaiting(store: Store): Promise<void> {
    this.isWriting = true;
    while (this.waiting.length > 0) {
      const batch = new Map(this.waiting.splice(0).map((each) => [each.file, each]));
      this.catchUp(store);
      await store
        .writeMany?.([...batch.keys()], (file, size) => batch.get(file)?.resolve(size))
        .catch((error: unknown) => batch.forEach(({ reject }) => reject(error)));
    }
    this.isWriting = false;
  }
}
