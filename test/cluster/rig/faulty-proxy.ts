import { request, type IncomingMessage, type ServerResponse } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { listen } from '../../helpers/http-server.ts';

export const FAULTS = [
  'busy',
  'lose-answer',
  'reset-upload',
  'reset-download',
  'stall-upload',
  'stall-download',
  'trickle',
  'flip-upload',
] as const;
export type Fault = (typeof FAULTS)[number];

/** Where in a body a reset, a stall or a flipped bit strikes, if the body is that long. */
const STRIKE_AT = 300_000;

/** An HTTP proxy before a real server, and before those to which it redirects. `choose` gives each request's fault. */
export async function startFaultyProxy(
  target: string,
  choose: (request: IncomingMessage) => Fault | undefined | Promise<Fault | undefined>,
) {
  const fronts = new Map<string, ReturnType<typeof listen>>();
  /** The faults that really struck. */
  const struck: Fault[] = [];

  function frontOf(origin: string) {
    if (!fronts.has(origin)) {
      fronts.set(
        origin,
        listen((incoming, outgoing) => void relay(origin, incoming, outgoing).catch(() => outgoing.destroy())),
      );
    }
    return fronts.get(origin)!;
  }

  async function pour(from: IncomingMessage, to: NodeJS.WritableStream, fault: Fault | undefined, way: string) {
    let passed = 0;
    for await (const chunk of from) {
      const strikes = passed <= STRIKE_AT && passed + chunk.length > STRIKE_AT;
      if (strikes && (fault === 'trickle' || fault?.endsWith(way))) {
        struck.push(fault);
        if (fault.startsWith('reset')) throw new Error('reset');
        if (fault.startsWith('stall')) await new Promise(() => undefined);
        if (fault.startsWith('flip')) chunk[STRIKE_AT - passed] ^= 1;
      }
      if (fault === 'trickle' && passed < 4 * STRIKE_AT) await sleep(20);
      passed += chunk.length;
      await new Promise((written) => to.write(chunk, written));
    }
    to.end();
  }

  async function relay(origin: string, incoming: IncomingMessage, outgoing: ServerResponse) {
    const fault = await choose(incoming);
    if (fault === 'busy') {
      struck.push(fault);
      return outgoing.writeHead(503).end('<Error><Code>SlowDown</Code><Message>Reduce your rate.</Message></Error>');
    }
    // S3's signature covers the Host header, so it passes as it is.
    const upstream = request(origin, {
      path: incoming.url,
      method: incoming.method,
      headers: incoming.headers,
      agent: false,
    });
    outgoing.on('close', () => upstream.destroy());
    const answered = new Promise<IncomingMessage>((resolve, reject) =>
      upstream.on('response', resolve).on('error', reject),
    );
    pour(incoming, upstream, fault, 'upload').catch(() => outgoing.destroy());
    const answer = await answered;
    if (fault === 'lose-answer') {
      struck.push(fault);
      return outgoing.destroy();
    }
    const { location } = answer.headers;
    if (location && answer.statusCode === 307) {
      const next = new URL(location).origin;
      answer.headers.location = location.replace(next, (await frontOf(next)).origin);
    }
    await pour(answer, outgoing.writeHead(answer.statusCode!, answer.headers), fault, 'download');
  }

  const { origin, authority } = await frontOf(target);
  const stop = async () => void (await Promise.all([...fronts.values()].map(async (front) => (await front).stop())));
  return { origin, authority, struck, stop };
}
