import { onTestFinished, vi } from 'vitest';
import { locate } from '../../src/stores/location.ts';
import { openStore } from '../../src/stores/open-store.ts';
import type { StoreOptions } from '../../src/stores/store.ts';
import { siteXml, type Properties } from '../cluster/rig/hadoop.ts';
import { listen } from '../helpers/http-server.ts';
import { scratch, writeFiles } from '../helpers/scratch.ts';

/** Sets a variable until the running test ends. */
export function setEnv(name: string, value: string | undefined): void {
  const before = process.env[name];
  vi.stubEnv(name, value);
  onTestFinished(() => void vi.stubEnv(name, before));
}

/** A store that is closed when the running test ends, and the lines that it logs. */
export async function storeAt(location: string, options: StoreOptions = {}) {
  const log: string[] = [];
  const store = await openStore(await locate(location), { onLog: (line) => log.push(line), ...options });
  onTestFinished(() => store.close());
  return { store, log };
}

/** Gives this process a Hadoop configuration until the running test ends. */
export function configureHadoop(properties: Properties): string {
  const directory = writeFiles(scratch(), { 'core-site.xml': siteXml(properties) });
  setEnv('HADOOP_CONF_DIR', directory);
  return directory;
}

/** A server that stops when the running test ends. */
export async function serve(...options: Parameters<typeof listen>) {
  const server = await listen(...options);
  onTestFinished(server.stop);
  return server;
}
