import { beforeEach, vi } from 'vitest';
import * as opening from '../../src/stores/open-store.ts';
import type { FileToWrite, Store } from '../../src/stores/store.ts';
import { CkptError } from '../../src/support/errors.ts';

type Hook = (call: { method: string; path: string }) => Promise<void> | void;

/** What the wrapped stores do. A test file turns them on with `useFaultyStores`. */
export const faults: {
  /** The number of the change that fails. */
  at?: number;
  /** `once` leaves the store working; after `crash` nothing works, so nothing can be tidied. */
  kind?: 'once' | 'crash';
  /** The failed change takes effect all the same, as when only the answer is lost. */
  lands?: boolean;
  changes: number;
  /** Hides `rename`, so that a local folder is written the way that S3 is. */
  withoutRename?: boolean;
  before?: Hook;
} = { changes: 0 };

export function setFaults(settings: Partial<typeof faults> = {}) {
  for (const key of Object.keys(faults)) delete faults[key];
  Object.assign(faults, { changes: 0, ...settings });
}

const injected = () => new CkptError('unreachable', 'An injected fault');

/** Leaves half of the file, as a dropped upload to HDFS does. */
async function writeHalf(store: Store, file: FileToWrite) {
  if (file.replace || !store.renames) return;
  const parts: Buffer[] = [];
  for await (const part of (await file.open()).chunks) parts.push(part);
  const whole = Buffer.concat(parts);
  await store.write({ ...file, open: async () => ({ chunks: [whole.subarray(0, whole.length >> 1)] }) });
}

function wrap(store: Store): Store {
  const renames = store.renames && !faults.withoutRename;
  return new Proxy(store, {
    get(target, method: string) {
      if (method === 'renames') return renames;
      if (typeof target[method] !== 'function') return target[method];
      if (!['write', 'makeDirectories', 'rename', 'remove', 'open', 'list'].includes(method))
        return target[method].bind(target);
      return async (...args) => {
        await faults.before?.({ method, path: String(args[0].path ?? args[0]) });
        if (method === 'open' || method === 'list' || args[0].length === 0) return target[method](...args);
        const { at = Infinity, kind, lands } = faults;
        const number = ++faults.changes;
        if (number < at || (number > at && kind === 'once')) return target[method](...args);
        if (number === at && lands) await target[method](...args);
        else if (number === at && method === 'write' && renames) await writeHalf(target, args[0]);
        throw injected();
      };
    },
  });
}

export function useFaultyStores() {
  beforeEach(() => {
    const { openStore } = opening;
    setFaults();
    const spy = vi.spyOn(opening, 'openStore').mockImplementation(async (...args) => wrap(await openStore(...args)));
    return () => spy.mockRestore();
  });
}
