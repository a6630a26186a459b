import { getEventListeners, once } from 'node:events';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { HttpClient } from '../../src/stores/http/client.ts';
import { listen } from '../helpers/http-server.ts';

const TIMEOUT = 1000;
const PIECE = Buffer.alloc(2 ** 20, 'a');

async function against(handler, options = {}) {
  const server = await listen(handler);
  const client = new HttpClient(options);
  onTestFinished(() => client.close().then(server.stop));
  return (request = {}) => client.send({ url: new URL(server.origin), method: 'PUT', ...request });
}

test('a slow source and a slow reader are not taken for a silent server', async () => {
  const send = await against(async (request, response) => response.end(await buffer(request)), {
    requestTimeout: TIMEOUT,
  });
  async function* body() {
    yield PIECE;
    await sleep(1.5 * TIMEOUT);
    yield PIECE;
  }
  const response = await send({ body: body() });
  let size = 0;
  for await (const chunk of response.chunks()) {
    if (size === 0) await sleep(1.5 * TIMEOUT);
    size += chunk.length;
  }
  expect(size).toBe(2 * PIECE.length);
});

test.for([
  ['before its answer', () => undefined],
  ['in the middle of its answer', (_, response) => response.write('a')],
])('a server that falls silent %s is given up', async ([, handler]) => {
  const send = await against(handler, { requestTimeout: 100 });
  await expect(send().then((response) => response.bytes())).rejects.toMatchObject({ code: 'timeout' });
});

test("a source's error passes through, and the server does not take the part for the whole", async () => {
  let received;
  const send = await against((request) => (received = once(request.resume(), 'end').catch(() => 'cut')));
  const failure = new Error('of the source');
  async function* body() {
    yield PIECE;
    await expect.poll(() => received !== undefined).toBe(true);
    throw failure;
  }
  await expect(send({ body: body() })).rejects.toBe(failure);
  expect(await received).toBe('cut');
});

test.for([
  [403, { status: 403 }],
  [200, { code: 'unavailable' }],
])('an answer of %i before the upload has ended lets go of the source', async ([status, outcome]) => {
  const send = await against((_, response) => response.writeHead(status).end());
  let isReleased = false;
  function* endless() {
    try {
      for (;;) yield PIECE;
    } finally {
      isReleased = true;
    }
  }
  expect(await send({ body: endless() }).catch((error) => error)).toMatchObject(outcome);
  await expect.poll(() => isReleased).toBe(true);
});

test('an interruption ends a request, and no request leaves a listener on the signal', async () => {
  const controller = new AbortController();
  const { signal } = controller;
  const send = await against(
    (request, response) => (request.method === 'GET' ? controller.abort() : response.end('a')),
    { signal },
  );
  await (await send()).bytes();
  (await send()).discard();
  await expect.poll(() => getEventListeners(signal, 'abort')).toEqual([]);
  await expect(send({ method: 'GET' })).rejects.toMatchObject({ code: 'interrupted' });
});
