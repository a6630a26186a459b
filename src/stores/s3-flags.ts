import type { Store, StoreOptions } from './store.ts';

/** Makes a store that does not take the flags for S3's encryption say so, as soon as it is written to. */
export function warningOfS3Flags(store: Store, options: StoreOptions): Store {
  const flag = options.sseKmsKeyId === undefined ? options.sseS3 && '--sse-s3' : '--sse-kms-key-id';
  if (!flag) return store;
  const warn = (): void =>
    options.onCaveat?.({
      message: `${flag} does not encrypt what is written to ${store.uri('/')}: it applies only where ckpt itself writes to S3.`,
      hint: "Leave the flag out, and rely on that store's own encryption, such as an HDFS encryption zone.",
    });
  const [write, writeMany] = [store.write.bind(store), store.writeMany?.bind(store)];
  store.write = (file) => (warn(), write(file));
  if (writeMany) store.writeMany = (files, onWritten) => (warn(), writeMany(files, onWritten));
  return store;
}
