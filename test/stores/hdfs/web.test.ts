import dns from 'node:dns';
import type { RequestListener, ServerResponse } from 'node:http';
import { syncBuiltinESMExports } from 'node:module';
import { isIP } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { afterAll, afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { fileFromBytes } from '../../../src/stores/content.ts';
import { loadHadoopConfig } from '../../../src/stores/hdfs/hadoop-config.ts';
import { configuredNameNodes } from '../../../src/stores/hdfs/addresses.ts';
import { readAll } from '../conformance.ts';
import { configureHadoop, serve, storeAt } from '../helpers.ts';

// Faults and old versions that the rig's real servers cannot show.

const IP = '127.0.14.1';
const options = {
  resolve: { 'Master.Internal': IP },
  hdfsVia: 'webhdfs',
  user: 'hadoop',
  requestTimeout: 30_000,
} as const;
const status = (pathSuffix: string) => ({
  pathSuffix,
  type: 'FILE',
  length: 1,
  modificationTime: 1,
  permission: '644',
});
const json = (response: ServerResponse, value: object, code = 200) =>
  void response.writeHead(code).end(JSON.stringify(value));
const refuse = (response: ServerResponse, code: number, exception: string) =>
  json(response, { RemoteException: { exception, message: 'no' } }, code);
const storeBehind = async (handler: RequestListener, more = {}) =>
  (await storeAt(`webhdfs://master.internal:${(await serve(handler, { ip: IP })).port}/`, { ...options, ...more }))
    .store;

const lookUpAddress = dns.lookup as (...args: unknown[]) => void;
const lookup = vi.fn(() => expect.unreachable());
vi.spyOn(dns, 'lookup').mockImplementation((host, ...rest) => (isIP(host) ? lookUpAddress(host, ...rest) : lookup()));
syncBuiltinESMExports();
afterAll(() => {
  vi.restoreAllMocks();
  syncBuiltinESMExports();
});
beforeEach(() => void configureHadoop({}));
afterEach(() => expect(lookup).not.toHaveBeenCalled());

describe('finding the endpoint', () => {
  const namenode: RequestListener = (_, response) => json(response, { FileStatus: status('') });

  test('passes a port whose WebHDFS is off', async () => {
    await serve((_, response) => response.writeHead(404).end('<html>'), { ip: IP, port: 9870 });
    await serve(namenode, { ip: IP, port: 14000 });
    expect((await storeAt('hdfs://master.internal/a', options)).log).toEqual([
      'Reaching hdfs://master.internal at http://master.internal:14000',
    ]);
  });

  test('prefers the configured address', async () => {
    await serve(namenode, { ip: IP, port: 9870 });
    const { port } = await serve(namenode, { ip: IP });
    configureHadoop({ 'fs.defaultFS': 'hdfs://master.internal:8020', 'dfs.namenode.http-address': `0.0.0.0:${port}` });
    expect((await storeAt('hdfs:///a', options)).log[0]).toContain(`master.internal:${port}`);
  });

  test('says which ports it tried, that Kerberos is wanted, or that the port is a web port', async () => {
    await expect(storeAt('hdfs://master.internal/a', options)).rejects.toMatchObject({
      code: 'unreachable',
      message: expect.stringMatching(/refused.*9870, 50070, 14000/),
    });
    await serve((_, response) => response.writeHead(401, { 'www-authenticate': 'Negotiate' }).end(), {
      ip: IP,
      port: 9870,
    });
    await expect(storeAt('hdfs://master.internal/a', options)).rejects.toThrow('wants Kerberos');
    await expect(storeAt('hdfs://master.internal:9870/a', options)).rejects.toMatchObject({ code: 'usage' });
  });

  test.each([
    ['prod', ['https://a:9871', 'https://b:50470']],
    ['B', ['https://b:50470']],
    ['federated', ['https://c:9871']],
    ['b:9000', []],
    ['elsewhere', []],
  ])('the configuration puts %s at %j', async (authority, origins) => {
    configureHadoop({
      'dfs.http.policy': 'HTTPS_ONLY',
      'dfs.nameservices': 'prod, federated',
      'dfs.ha.namenodes.prod': 'one,two',
      'dfs.namenode.rpc-address.prod.one': 'a:8020',
      'dfs.namenode.rpc-address.prod.two': 'b:8020',
      'dfs.namenode.https-address.prod.two': '0.0.0.0:50470',
      'dfs.namenode.rpc-address.federated': 'c:8020',
    });
    expect(configuredNameNodes(await loadHadoopConfig(), authority)).toEqual(origins);
  });
});

test('small files go straight to a DataNode that the NameNode has named, until it fails', async () => {
  const asked: string[] = [];
  const dataNodes = await Promise.all(
    ['first', 'second'].map((name) => serve(({ url }, response) => response.end(`${name} ${url!.split(/v1|\?/)[1]}`))),
  );
  const store = await storeBehind(({ url }, response) => {
    asked.push(url!.split(/v1|\?/)[1]);
    response.writeHead(307, { location: `${dataNodes[0].origin}${url}&namenoderpcaddress=nn:8020` }).end();
  });
  const read = async (path: string) => String(await readAll(store, path));
  expect([await read('/a'), await read('/b'), await read('/c#')]).toEqual(['first /a', 'first /b', 'first /c%23']);
  await dataNodes.shift()!.stop();
  expect(await read('/d')).toBe('second /d');
  expect(asked).toEqual(['/a', '/c%23', '/d']);
});

describe('a server that misbehaves', () => {
  test.each<[string, RequestListener, string]>([
    ['is silent', () => undefined, 'timeout'],
    ['stalls in mid-answer', (_, response) => response.writeHead(200).write('half'), 'timeout'],
    ['always answers 503', (_, response) => response.writeHead(503).end('busy'), 'unavailable'],
    [
      'redirects to a login page',
      (_, response) => response.writeHead(302, { location: '/login' }).end(),
      'unsupported',
    ],
  ])('and %s gives an error, never content', async (_, handler, code) => {
    const store = await storeBehind(handler, { requestTimeout: code === 'timeout' ? 300 : 1500 });
    await expect(readAll(store, '/file')).rejects.toMatchObject({ code, message: expect.stringContaining('/file') });
  });

  test.each(['..', 'a/../../b'])('and lists %s is refused, also where it has no paged listing', async (name) => {
    const store = await storeBehind(({ url }, response) =>
      url!.includes('BATCH')
        ? refuse(response, 400, 'IllegalArgumentException')
        : json(response, { FileStatuses: { FileStatus: [status(name)] } }),
    );
    await expect(store.list('/a')).rejects.toMatchObject({ code: 'unsafe-path' });
  });

  test('and answers false has failed', async () => {
    const store = await storeBehind(({ url }, response) => {
      if (url!.includes('/missing?')) return refuse(response, 404, 'FileNotFoundException');
      json(response, { boolean: false, FileStatus: status('') });
    });
    await expect(store.rename('/a', '/missing')).rejects.toThrow('declined to rename');
    await expect(store.makeDirectories(['/a'])).rejects.toThrow('declined to make');
    await expect(store.remove(['/a'])).rejects.toThrow('declined to delete');
  });

  test('and mangles a name is found out', async () => {
    const partialListing = { FileStatuses: { FileStatus: [status('a b')] } };
    const store = await storeBehind((_, response) =>
      json(response, {
        boolean: true,
        FileStatus: status(''),
        DirectoryListing: { partialListing, remainingEntries: 0 },
      }),
    );
    const calls = [() => store.makeDirectories(['/a+b']), () => store.open('/a%20b'), () => store.remove(['/a%20b'])];
    for (const call of calls) await expect(call()).rejects.toThrow('for another name');
  });

  test('and names a dead DataNode is asked for another; a checksum of another kind is settled by reading back', async () => {
    let held = Buffer.alloc(0);
    const dataNode = await serve(async (request, response) => {
      if (request.method === 'PUT') held = await buffer(request);
      response.end(request.url!.includes('CHECKSUM') ? JSON.stringify({ FileChecksum: { bytes: '1234abcd' } }) : held);
    });
    const store = await storeBehind(({ url }, response) => {
      const origin = url!.includes('excludedatanodes=127.0.14.2') ? dataNode.origin : 'http://127.0.14.2:9864';
      response.writeHead(307, { location: origin + url }).end();
    });
    expect(await store.write(fileFromBytes('/file', Buffer.from('content')))).toBe(7);
    expect(String(held)).toBe('content');
  });
});
