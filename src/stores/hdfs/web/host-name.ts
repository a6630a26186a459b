import { isIP } from 'node:net';
import { hostOf } from '../../../formats/address.ts';
import { parseHadoopXml } from '../../../formats/hadoop-xml.ts';
import { HttpClient } from '../../http/client.ts';
import type { StoreOptions } from '../../store.ts';
import { HTTP_PORT } from '../addresses.ts';

const WEB_PORTS = [HTTP_PORT, 50070];
const PATIENCE = 3000;

/** The host name that the NameNode at an IP address has for itself. Its web server says so even with WebHDFS off. */
export async function askHostName(ip: string, options: StoreOptions): Promise<string | undefined> {
  const http = new HttpClient(options);
  const ask = async (port: number): Promise<string> => {
    const url = new URL(`http://${isIP(ip) === 6 ? `[${ip}]` : ip}:${port}/conf`);
    const definitions = parseHadoopXml(await (await http.send({ url, timeout: PATIENCE })).bytes(), url.href);
    const own = definitions.find((each) => each.kind !== 'include' && each.name === 'fs.defaultFS');
    const host = own?.kind !== 'include' && hostOf(own?.value ?? '');
    if (!host) throw new Error('It names no default file system');
    return host;
  };
  return Promise.any(WEB_PORTS.map(ask))
    .catch(() => undefined)
    .finally(() => http.close());
}
