import { lookup } from 'node:dns';
import { readFile } from 'node:fs/promises';
import { Agent } from 'node:http';
import { isIP, type LookupFunction } from 'node:net';
import type { SecureContext } from 'node:tls';
import { CkptError, messageOf } from '../../support/errors.ts';
import type { StoreOptions } from '../store.ts';
import { createConnection } from './plain-socket.ts';

async function trustOf({ caFile }: StoreOptions): Promise<{ secureContext?: SecureContext }> {
  if (caFile === undefined) return {};
  const tls = await import('node:tls');
  return { secureContext: tls.createSecureContext({ ca: [...tls.rootCertificates, await readAuthorities(caFile)] }) };
}

/** A pool of connections that honours `resolve` and `caFile`. */
export async function createAgent(protocol: string, options: StoreOptions, proxy?: string): Promise<Agent> {
  const pooling = { keepAlive: true, noDelay: true, lookup: lookupWith(options.resolve) };
  if (proxy !== undefined) {
    return (await import('./proxy-agent.ts')).proxyAgent(protocol, proxy, pooling, await trustOf(options));
  }
  if (protocol !== 'https:') return Object.assign(new Agent(pooling), { createConnection });
  return new (await import('node:https')).Agent({ ...pooling, ...(await trustOf(options)) });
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

export async function readAuthorities(file: string): Promise<string> {
  const hint = 'Give a PEM file. `keytool -list -rfc -keystore FILE` prints one from a Java trust store.';
  const text = await readFile(file, 'utf8').catch((cause: unknown) => {
    throw new CkptError('usage', `Cannot read the CA file ${file}: ${messageOf(cause)}`, { hint, cause });
  });
  if (!text.includes('-----BEGIN CERTIFICATE-----')) {
    throw new CkptError('usage', `The CA file ${file} holds no PEM certificate`, { hint });
  }
  return text;
}

/** None for a name that does not resolve. */
export function ipAddressesOf(host: string, { resolve }: StoreOptions): Promise<string[]> {
  return new Promise((done) => {
    lookupWith(resolve)(host, { all: true }, (error, found) => {
      done(error || typeof found === 'string' ? [] : found.map(({ address }) => address));
    });
  });
}
