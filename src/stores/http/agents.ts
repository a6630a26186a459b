import { lookup } from 'node:dns';
import { readFile } from 'node:fs/promises';
import { Agent } from 'node:http';
import { isIP, type LookupFunction } from 'node:net';
import { CkptError, messageOf } from '../../support/errors.ts';
import type { StoreOptions } from '../store.ts';
import { createConnection } from './plain-socket.ts';

/** A pool of connections that honours `resolve` and `caFile`. */
export async function createAgent(protocol: string, options: StoreOptions): Promise<Agent> {
  const pooling = { keepAlive: true, noDelay: true, lookup: lookupWith(options.resolve) };
  if (protocol !== 'https:') return Object.assign(new Agent(pooling), { createConnection });
  const [https, tls] = await Promise.all([import('node:https'), import('node:tls')]);
  if (options.caFile === undefined) return new https.Agent(pooling);
  const ca = [...tls.rootCertificates, await readAuthorities(options.caFile)];
  return new https.Agent({ ...pooling, secureContext: tls.createSecureContext({ ca }) });
}

export function lookupWith(resolve: StoreOptions['resolve'] = {}): LookupFunction {
  const known = new Map(Object.entries(resolve).map(([host, address]) => [canonical(host), address]));
  return (host, options, callback) => {
    const address = known.get(canonical(host));
    if (address === undefined) {
      lookup(host, options, callback);
    } else {
      const family = isIP(address);
      process.nextTick(callback, null, options.all ? [{ address, family }] : address, family);
    }
  };
}

function canonical(host: string): string {
  return host.toLowerCase().replace(/\.$/, '');
}

async function readAuthorities(file: string): Promise<string> {
  const hint = 'Give a PEM file. `keytool -list -rfc -keystore FILE` prints one from a Java trust store.';
  const text = await readFile(file, 'utf8').catch((cause: unknown) => {
    throw new CkptError('usage', `Cannot read the CA file ${file}: ${messageOf(cause)}`, { hint, cause });
  });
  if (!text.includes('-----BEGIN CERTIFICATE-----')) {
    throw new CkptError('usage', `The CA file ${file} holds no PEM certificate`, { hint });
  }
  return text;
}
