import { inParallel } from '../support/parallel.ts';
import type { FileToWrite, Store, WriteListener } from './store.ts';

/** Writes many files the way that suits the store. */
export async function writeAll(
  store: Store,
  files: readonly FileToWrite[],
  concurrency: number,
  onWritten: WriteListener = () => undefined,
): Promise<void> {
  if (files.length === 0) return;
  if (store.writeMany) return store.writeMany(files, onWritten);
  await inParallel(files, concurrency, async (file) => onWritten(file, await store.write(file)));
}
