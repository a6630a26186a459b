import { Agent, request } from 'node:http';
import { inParallel } from '../../src/support/parallel.ts';
import { USER } from '../../test/cluster/rig/hadoop.ts';
import { oldCluster } from '../../test/cluster/rig/index.ts';
import { printTable } from '../measure.ts';
import { TREES } from './trees.ts';

/** What the servers take for each request of a small file, asked by a client that does nothing else. */
export async function printWebHdfsFloor(): Promise<void> {
  const { files, size, title } = TREES.small;
  const agent = new Agent({ keepAlive: true });
  const send = (method: string, url: string, body?: Buffer) =>
    new Promise<string>((resolve, reject) => {
      request(url, { method, agent }, (response) => {
        if (response.statusCode! >= 400) reject(new Error(`${method} ${url}: ${response.statusCode}`));
        response.resume().on('end', () => resolve(response.headers.location ?? ''));
      })
        .on('error', reject)
        .end(body);
    });
  const timed = async (method: string, urls: string[], body?: Buffer) => {
    const began = performance.now();
    const redirects = await inParallel(urls, 16, (url) => send(method, url, body));
    return { redirects, time: `${((performance.now() - began) / 1000).toFixed(1)} s` };
  };

  const rows = [];
  for (const [method, op] of [
    ['PUT', 'CREATE'],
    ['GET', 'GETFILECHECKSUM'],
    ['PUT', 'SETTIMES'],
    ['GET', 'OPEN'],
  ]) {
    const query = `op=${op}&user.name=${USER}${op === 'SETTIMES' ? '&modificationtime=1' : ''}`;
    const urls = Array.from(
      { length: files },
      (_, index) => `${oldCluster.httpOrigin}/webhdfs/v1/user/${USER}/floor/${index}?${query}`,
    );
    const { redirects, time } = await timed(method, urls);
    const dataNode = redirects[0] && (await timed(method, redirects, op === 'CREATE' ? Buffer.alloc(size) : undefined));
    rows.push([op, time, dataNode && dataNode.time]);
  }
  agent.destroy();
  printTable(`WebHDFS alone, ${title}`, ['Request', 'At the NameNode', 'At the DataNode'], rows);
}
