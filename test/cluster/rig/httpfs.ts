import { readFileSync } from 'node:fs';
import { request } from 'node:http';
import { listen } from '../../helpers/http-server.ts';
import { hadoopClasspath, SUPERUSER, writeHadoopConfig, type Sites } from './hadoop.ts';
import { httpRequest } from './hdfs-files.ts';
import { startJava, type Hosts } from './java.ts';
import { assertPortFree, serverOf } from './server.ts';
import { workDirectory } from './workspace.ts';

/** Hadoop's HttpFS on its usual port, before a cluster that lets the superuser act for others. */
export async function startHttpFs(ip: string, cluster: { sites: Sites; hosts: Hosts }) {
  await assertPortFree(ip, 14000);
  const configuration = writeHadoopConfig({
    ...cluster.sites,
    'httpfs-site.xml': { 'httpfs.http.hostname': ip, 'httpfs.authentication.simple.anonymous.allowed': false },
  });
  const home = workDirectory('httpfs-home');
  const folders = { home, log: home, temp: home, config: configuration };
  const httpfs = startJava('httpfs', {
    classpath: `${configuration}:${await hadoopClasspath('hadoop-hdfs-httpfs')}`,
    main: 'org.apache.hadoop.fs.http.server.HttpFSServerWebServer',
    flags: Object.entries(folders).map(([name, folder]) => `-Dhttpfs.${name}.dir=${folder}`),
    hosts: cluster.hosts,
    env: { HADOOP_USER_NAME: SUPERUSER },
  });
  const origin = `http://${ip}:14000`;
  const probe = `${origin}/webhdfs/v1/?op=GETHOMEDIRECTORY&user.name=${SUPERUSER}`;
  return { origin, ...(await serverOf([httpfs], async () => (await httpRequest('GET', probe)).status < 500)) };
}

interface GatewayOptions {
  ip: string;
  httpFsOrigin: string;
  prefix: string;
  user: string;
  password: string;
  certificates: { keyStore: string; password: string };
}

/** A stand-in for Knox: TLS, a path prefix and a Basic login before HttpFS. */
export function startGateway({ ip, httpFsOrigin, prefix, user, password, certificates }: GatewayOptions) {
  const login = `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}`;
  const tls = { pfx: readFileSync(certificates.keyStore), passphrase: certificates.password };
  return listen(
    (incoming, outgoing) => {
      const { authorization, host, ...headers } = incoming.headers;
      if (authorization !== login) return void outgoing.writeHead(401, { 'www-authenticate': 'Basic' }).end();
      if (!incoming.url!.startsWith(`${prefix}/`)) return void outgoing.writeHead(404).end();
      const path = `${incoming.url!.slice(prefix.length).replace(/&user\.name=\w+/, '')}&user.name=${user}`;
      const upstream = request(httpFsOrigin, { path, method: incoming.method, headers }, (answer) => {
        answer.headers.location &&= answer.headers.location.replace(httpFsOrigin, `https://${host}${prefix}`);
        answer.pipe(outgoing.writeHead(answer.statusCode!, answer.headers));
      });
      outgoing.on('close', () => outgoing.writableFinished || upstream.destroy());
      incoming.pipe(upstream.on('error', () => outgoing.destroy()));
    },
    { ip, tls },
  );
}
