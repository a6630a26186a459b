import { isIP } from 'node:net';
import { DEFAULT_CONCURRENCY, MOST_CONCURRENCY } from '../stores/store.ts';
import { usageError } from '../support/errors.ts';
import { parseDuration } from '../support/time-input.ts';
import { parsedFlag, switchFlag, valueFlag } from './flag.ts';
import { choiceFlag, countFlag, pairsFlag } from './values.ts';

export const OUTPUT_FLAGS = {
  json: switchFlag('Print one JSON object'),
  quiet: switchFlag('Print only warnings and errors', 'q'),
  verbose: switchFlag('List everything, and log retries', 'v'),
  showSecrets: switchFlag('Do not hide passwords and tokens'),
  help: switchFlag('Show help', 'h'),
  version: switchFlag('Show version number'),
};

export const CONNECTION_FLAGS = {
  concurrency: countFlag(`Files in flight at once (${DEFAULT_CONCURRENCY}; ${MOST_CONCURRENCY} if small)`),
  user: valueFlag('Hadoop user (HADOOP_USER_NAME, else the login name)'),
  resolve: pairsFlag('HOST=IP: use this address for a host; repeatable', parseResolve),
  hdfsVia: choiceFlag('rpc, webhdfs or cli: reach hdfs:// that way alone', ['rpc', 'webhdfs', 'cli']),
  caFile: valueFlag('PEM file of a private certificate authority'),
  requestTimeout: parsedFlag('How long a server may stay silent, such as 30s', parseDuration),
  profile: valueFlag('AWS profile'),
  region: valueFlag('AWS region'),
  sseKmsKeyId: valueFlag('Encrypt what is written to S3 with this KMS key'),
  sseS3: switchFlag("Encrypt what is written to S3 with S3's own keys (AES256)"),
  acl: valueFlag('Canned ACL of what is written to S3, such as bucket-owner-full-control'),
  requesterPays: switchFlag('Agree to pay for the requests to a Requester Pays bucket'),
};

export const GLOBAL_FLAGS = { ...OUTPUT_FLAGS, ...CONNECTION_FLAGS };

function parseResolve(text: string): [string, string] {
  // curl spells it HOST:PORT:IP, and hands do as they are used to.
  const [, host, address = ''] = /^([^=:]+)(?:=|:\d+:)\[?(.*?)\]?$/.exec(text.trim()) ?? [];
  if (host !== undefined && isIP(address) !== 0) return [host.toLowerCase(), address];
  throw usageError(`--resolve takes HOST=IP, not ${text}`, 'For example: --resolve emr-master=10.0.0.5');
}
