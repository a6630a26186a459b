// How one bucket is reached and written: by our flags, else by the AWS variables, else as the cluster does it.
import { CkptError } from '../../support/errors.ts';
import type { Location } from '../location.ts';
import type { StoreOptions } from '../store.ts';
import { clusterSettingsOf, isOn, type ClusterSettings, type Setting } from './cluster-settings.ts';
import { configuredEndpoint } from './endpoint.ts';
import { unhonoured } from './unhonoured.ts';

const ACLS = [
  'private',
  'public-read',
  'public-read-write',
  'authenticated-read',
  'aws-exec-read',
  'bucket-owner-read',
  'bucket-owner-full-control',
  'log-delivery-write',
];
export const DUAL_LAYER = 'aws:kms:dsse';
const ALGORITHMS: Record<string, string> = { AES256: 'AES256', 'SSE-KMS': 'aws:kms', 'DSSE-KMS': DUAL_LAYER };
const ENDPOINT_OF_AWS = /^(?:https:\/\/)?s3(?:[.-]([a-z]{2}(?:-[a-z]+)+-\d))?\.amazonaws\.com\/?$/;

export interface BucketSettings {
  cluster: ClusterSettings;
  /** Undefined for AWS's own. */
  endpoint?: Setting;
  pathStyle: boolean;
  region?: Setting;
  /** The value of `x-amz-server-side-encryption`. */
  encryption?: Setting & { keyId?: string };
  acl?: Setting;
  requesterPays?: Setting;
  /** The cluster's proxy, as a URL. */
  proxy?: Setting;
  warnings: string[];
}

export function fromVariable(...names: string[]): Setting | undefined {
  const source = names.find((name) => process.env[name]);
  return source === undefined ? undefined : { value: process.env[source] ?? '', source };
}

function fromFlag(value: string | undefined, source: string): Setting | undefined {
  return value === undefined ? undefined : { value, source };
}

export function urlOf({ value, source }: Setting, scheme: string): Setting {
  const url = /^https?:\/\//i.test(value) ? value : `${scheme}://${value}`;
  if (URL.canParse(url) && !/\$\{/.test(url)) return { value: url, source };
  throw new CkptError('malformed', `${source} is not an address`, { hint: 'Write it as HOST:PORT, or as a URL.' });
}

async function endpointOf(
  cluster: ClusterSettings,
  { profile }: StoreOptions,
): Promise<Pick<BucketSettings, 'endpoint' | 'pathStyle' | 'region'>> {
  const own = await configuredEndpoint(profile);
  const named = cluster('endpoint');
  const variable = fromVariable('AWS_ENDPOINT_URL_S3', 'AWS_ENDPOINT_URL');
  // A profile that nobody has named ranks below the cluster.
  if (own !== undefined && (variable || profile !== undefined || process.env.AWS_PROFILE || !named)) {
    return { endpoint: { value: own, source: variable?.source ?? 'the AWS profile' }, pathStyle: true };
  }
  const pathStyle = isOn(cluster('pathStyle'));
  if (!named) return { pathStyle };
  const [isOfAws, region] = ENDPOINT_OF_AWS.exec(named.value) ?? [];
  if (isOfAws) return { pathStyle, region: fromFlag(region, named.source) };
  return { endpoint: urlOf(named, cluster('tls')?.value.toLowerCase() === 'false' ? 'http' : 'https'), pathStyle };
}

function encryptionOf(cluster: ClusterSettings, { sseKmsKeyId, sseS3 }: StoreOptions): BucketSettings['encryption'] {
  if (sseS3 && sseKmsKeyId !== undefined) throw new CkptError('usage', 'Give either --sse-s3 or --sse-kms-key-id');
  if (sseS3) return { value: 'AES256', source: '--sse-s3' };
  const [algorithm, ofEmrfs, keyId] = [cluster('algorithm'), cluster('serverSideEncryption'), cluster('kmsKey')?.value];
  const value = ALGORITHMS[algorithm?.value.toUpperCase() ?? ''];
  // The flag names a key. It takes no layer away.
  if (sseKmsKeyId !== undefined)
    return { value: value === DUAL_LAYER ? value : 'aws:kms', keyId: sseKmsKeyId, source: '--sse-kms-key-id' };
  if (algorithm && value) return { ...algorithm, value, keyId: value === 'AES256' ? undefined : keyId };
  // Under SSE-C the key is a secret, and names no key of KMS.
  if (algorithm || !isOn(ofEmrfs)) return undefined;
  return { ...ofEmrfs, value: keyId === undefined ? 'AES256' : 'aws:kms', keyId };
}

/** Hadoop spells them as Java does: `BucketOwnerFullControl`. */
function aclOf(given: Setting | undefined): Setting | undefined {
  const letters = (name: string): string => name.replace(/[-_]/g, '').toLowerCase();
  const value = ACLS.find((name) => letters(name) === letters(given?.value ?? ''));
  if (!given || value) return given && value ? { ...given, value } : undefined;
  throw new CkptError('usage', `${given.source} is "${given.value}", which is no canned ACL`, {
    hint: `Use one of ${ACLS.join(', ')}.`,
  });
}

function proxyOf(cluster: ClusterSettings): Setting | undefined {
  const host = cluster('proxyHost');
  if (!host) return undefined;
  const url = new URL(urlOf(host, isOn(cluster('proxyTls')) ? 'https' : 'http').value);
  url.port = cluster('proxyPort')?.value ?? url.port;
  url.username = encodeURIComponent(cluster('proxyUser')?.value ?? '');
  url.password = encodeURIComponent(cluster('proxyPassword')?.value ?? '');
  return { ...host, value: url.href };
}

export async function settingsOf(location: Location, options: StoreOptions): Promise<BucketSettings> {
  const cluster = await clusterSettingsOf(location);
  const { region, ...endpoint } = await endpointOf(cluster, options);
  const pays = fromFlag(options.requesterPays?.toString(), '--requester-pays') ?? cluster('requesterPays');
  return {
    cluster,
    ...endpoint,
    region:
      fromFlag(options.region, '--region') ??
      fromVariable('AWS_REGION', 'AWS_DEFAULT_REGION') ??
      cluster('region') ??
      region,
    encryption: encryptionOf(cluster, options),
    acl: aclOf(fromFlag(options.acl, '--acl') ?? cluster('acl')),
    requesterPays: isOn(pays) ? pays : undefined,
    proxy: proxyOf(cluster),
    warnings: unhonoured(cluster),
  };
}

/** `aws:kms with the key alias/x (--sse-kms-key-id)`. */
export function describeSetting({ value, source, keyId }: Setting & { keyId?: string }): string {
  return `${value.replace(/\/\/[^/@]*@/, '//')}${keyId === undefined ? '' : ` with the key ${keyId}`} (${source})`;
}
