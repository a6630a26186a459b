import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { expect, onTestFinished, test, vi } from 'vitest';
import { RENEW_LEASE } from '../../src/formats/hdfs/rpc-messages.ts';
import { Session } from '../../src/pipeline/session.ts';
import { NameNode } from '../../src/stores/hdfs/rpc/namenode.ts';
import { Network } from '../../src/stores/hdfs/rpc/wire.ts';
import { Absence } from '../../src/stores/outage.ts';
import { retrying } from '../../src/stores/retry.ts';
import { CkptError } from '../../src/support/errors.ts';
import { serve, storeAt } from './helpers.ts';

const hiccup = new CkptError('unavailable', 'It is away', { transient: true });

/** Each attempt takes 50 s of a clock that only the attempts move. */
function failing() {
  let now = 0;
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now);
  onTestFinished(() => clock.mockRestore());
  const warnings: string[] = [];
  const options = { onWarning: (text: string) => warnings.push(text) };
  const absence = new Absence('it');
  const run = (failureAt: (attempt: number) => 'outage' | 'hiccup' | undefined) => {
    let attempts = 0;
    return retrying(options, async () => {
      now += 50_000;
      const failure = failureAt(++attempts);
      if (failure) throw failure === 'outage' ? absence.outage(hiccup) : hiccup;
    });
  };
  return { run, warnings };
}

test('an outage gets three minutes and one warning, and the calls that tidy up after it do not wait anew', async () => {
  const { run, warnings } = failing();
  await expect(run(() => 'hiccup')).rejects.toThrow('tried 3 times');
  await expect(run(() => 'outage')).rejects.toThrow('tried 5 times');
  await expect(run(() => 'outage')).rejects.toThrow('tried 3 times');
  expect(warnings).toEqual(['Waiting up to 3m for it. It is away.']);
});

test('a hiccup after a long outage is still retried', async () => {
  const failures = ['hiccup', 'outage', 'outage', 'outage', 'hiccup'] as const;
  await expect(failing().run((attempt) => failures[attempt - 1])).resolves.toBeUndefined();
});

test('a call to a NameNode that is being retried ends with its store', async () => {
  const network = new Network({ onLog: () => network.close() });
  let connections = 0;
  const server = createServer((socket) => (connections++, socket.resetAndDestroy())).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const addresses = [{ host: '127.0.0.1', port: (server.address() as AddressInfo).port }];
  const nameNode = new NameNode(network, { addresses, user: 'hadoop', client: Buffer.alloc(16), uri: String });
  await expect(nameNode.call(RENEW_LEASE, nameNode)).rejects.toThrow('has been closed');
  expect(connections).toBe(1);
});

test('so does a request over HTTP', async () => {
  let requests = 0;
  const { authority } = await serve((_, response) => (requests++, response.writeHead(503).end()));
  const { store } = await storeAt(`webhdfs://${authority}/`, { onLog: () => void store.close() });
  await expect(store.stat('/file')).rejects.toThrow('has been closed');
  expect(requests).toBe(1);
});

test('the tidying after an interruption announces no wait for a NameNode', async () => {
  const RemoteException = { exception: 'RetriableException', message: 'NameNode still not started' };
  const { authority } = await serve((_, response) => response.writeHead(403).end(JSON.stringify({ RemoteException })));
  const warnings: string[] = [];
  const interruption = new AbortController();
  const session = new Session({
    signal: interruption.signal,
    requestTimeout: 250,
    onWarning: (text) => warnings.push(text),
  });
  onTestFinished(() => session.close());
  const place = await session.place(`webhdfs://${authority}/job`);
  const tidy = () => session.tidy(place, (store) => store.remove(['/job/lease']));
  await tidy();
  expect(warnings.splice(0)).toEqual([expect.stringContaining('Waiting up to')]);
  interruption.abort();
  await tidy();
  expect(warnings).toEqual([]);
});
