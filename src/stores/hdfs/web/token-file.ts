import { readFile } from 'node:fs/promises';
import { parseTokens } from '../../../formats/hadoop-writable.ts';
import { CkptError, messageOf } from '../../../support/errors.ts';
import { ipAddressesOf } from '../../http/agents.ts';
import { hostAndPort } from '../../location.ts';
import type { StoreOptions } from '../../store.ts';

const HDFS_TOKEN_KINDS = ['HDFS_DELEGATION_TOKEN', 'WEBHDFS delegation', 'SWEBHDFS delegation'];

/**
 * The delegation token for one of these authorities in `HADOOP_TOKEN_FILE_LOCATION`, which `hdfs fetchdt`, YARN and
 * Oozie write. A token for another cluster is never sent.
 */
export async function tokenFromFile(
  authorities: readonly string[],
  options: StoreOptions,
): Promise<string | undefined> {
  const file = process.env.HADOOP_TOKEN_FILE_LOCATION;
  if (!file) return undefined;
  const tokens = await readFile(file)
    .then((bytes) => parseTokens(bytes).filter(({ kind }) => HDFS_TOKEN_KINDS.includes(kind)))
    .catch((cause: unknown) => {
      throw new CkptError('malformed', `Cannot read the tokens in ${file}: ${messageOf(cause)}`, {
        hint: 'Fetch them again with `hdfs fetchdt`, or unset HADOOP_TOKEN_FILE_LOCATION.',
        cause,
      });
    });
  const names = authorities.map((authority) => hostAndPort(authority).host.toLowerCase());
  const tokenFor = (hosts: string[]): string | undefined =>
    tokens.find(({ service }) => hosts.includes(service.toLowerCase().replace(/^ha-\w+:|:\d+$/g, '')))?.text;
  if (tokens.length === 0) return undefined;
  // By default a token names its NameNode by IP address.
  const hosts = authorities
    .filter((authority) => authority.includes(':'))
    .map((authority) => hostAndPort(authority).host);
  return tokenFor(names) ?? tokenFor((await Promise.all(hosts.map((host) => ipAddressesOf(host, options)))).flat());
}
