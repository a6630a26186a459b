// What the cluster's own S3 clients are told, in core-site.xml and emrfs-site.xml.
import { loadHadoopConfig, type HadoopConfig } from '../hdfs/hadoop-config.ts';
import type { Location } from '../location.ts';
import { type Layer, servingOf } from './connector.ts';

/** A value, and where it comes from. */
export interface Setting {
  value: string;
  source: string;
}

/** EMR keeps the file here, and links to it from Hadoop's folder only on some releases. */
const EMRFS_FOLDER = '/usr/share/aws/emr/emrfs/conf';

/** Each setting's names after `fs.s3a.`, and after EMRFS's `fs.s3.` or `fs.s3n.`. */
const NAMES = {
  endpoint: [['endpoint'], ['endpoint']],
  tls: [['connection.ssl.enabled'], ['ssl.enabled']],
  region: [['endpoint.region'], []],
  pathStyle: [['path.style.access'], ['pathStyleAccess.enabled']],
  accessKey: [['access.key'], ['awsAccessKeyId']],
  secretKey: [['secret.key'], ['awsSecretAccessKey']],
  sessionToken: [['session.token'], []],
  providers: [['aws.credentials.provider'], ['customAWSCredentialsProvider']],
  role: [['assumed.role.arn'], []],
  roleSession: [['assumed.role.session.name'], []],
  roleExternalId: [['assumed.role.external.id'], []],
  rolePolicy: [['assumed.role.policy'], []],
  stsEndpoint: [['assumed.role.sts.endpoint'], ['sts.endpoint']],
  stsRegion: [['assumed.role.sts.endpoint.region'], []],
  proxyHost: [['proxy.host'], ['proxyHost']],
  proxyPort: [['proxy.port'], ['proxyPort']],
  proxyUser: [['proxy.username'], ['proxyUsername']],
  proxyPassword: [['proxy.password'], ['proxyPassword']],
  proxyTls: [['proxy.ssl.enabled'], []],
  acl: [['acl.default'], ['canned.acl']],
  requesterPays: [['requester.pays.enabled'], ['useRequesterPaysHeader']],
  algorithm: [['encryption.algorithm', 'server-side-encryption-algorithm'], []],
  serverSideEncryption: [[], ['enableServerSideEncryption']],
  kmsKey: [['encryption.key', 'server-side-encryption.key'], ['serverSideEncryption.kms.keyId']],
  clientSideEncryption: [[], ['cse.enabled']],
  consistentView: [[], ['consistent']],
  roleMapping: [[], ['authorization.roleMapping']],
  keyStore: [['security.credential.provider.path'], []],
  accessPoint: [['accesspoint.arn'], []],
  signer: [['signing-algorithm'], []],
  delegation: [['delegation.token.binding'], []],
  encryptionContext: [['encryption.context'], []],
  storageClass: [['create.storage.class'], ['storageClass']],
} as const;

export type SettingName = keyof typeof NAMES;

export interface ClusterSettings {
  (name: SettingName): Setting | undefined;
  /** Those that apply to the bucket and that ckpt has no name for. `name` is what follows the prefix. */
  unknown: (Setting & { name: string })[];
  /** Hadoop's key store for all file systems, in which S3A looks too. */
  sharedKeyStore: Setting | undefined;
}

/** Settings that make sense only together, and so all come from the client that sets the first of `chosenBy`. */
const GROUPS: readonly { chosenBy: SettingName[]; others: SettingName[] }[] = [
  { chosenBy: ['algorithm', 'serverSideEncryption', 'clientSideEncryption'], others: ['kmsKey'] },
  { chosenBy: ['accessKey', 'providers'], others: ['secretKey', 'sessionToken', 'role'] },
];

async function configurations(): Promise<HadoopConfig[]> {
  const own = await loadHadoopConfig(['core-site.xml', 'emrfs-site.xml']);
  return process.env.HADOOP_CONF_DIR ? [own] : [await loadHadoopConfig(['emrfs-site.xml'], EMRFS_FOLDER), own];
}

function namesIn({ connector }: Layer, name: SettingName): readonly string[] {
  return NAMES[name][connector === 'S3A' ? 0 : 1];
}

export async function clusterSettingsOf(location: Location): Promise<ClusterSettings> {
  const configs = await configurations();
  const settingAt = (key: string): Setting | undefined => {
    const config = configs.find((each) => each.get(key));
    return config && { value: config.get(key) ?? '', source: `${key} in ${config.sourceOf(key) ?? ''}` };
  };
  const { layers, translates } = await servingOf(location, (key) => settingAt(key)?.value);
  const setIn = (layer: Layer, name: SettingName): Setting[] =>
    namesIn(layer, name)
      .flatMap((each) => settingAt(layer.prefix + each) ?? [])
      // Client-side encryption that is off says nothing about the server's.
      .filter((setting) => name !== 'clientSideEncryption' || isOn(setting));

  const lookUp = (name: SettingName): Setting | undefined => {
    const group = GROUPS.find(({ chosenBy, others }) => [...chosenBy, ...others].includes(name));
    const chooser = layers.find((layer) => group?.chosenBy.some((each) => setIn(layer, each).length > 0));
    // Never the other way round: S3A's key may be the secret of SSE-C.
    const borrows = translates && name === 'kmsKey';
    return layers
      .filter(({ connector }) => !chooser || connector === chooser.connector || (borrows && connector === 'EMRFS'))
      .flatMap((layer) => setIn(layer, name))[0];
  };

  const keys = [...new Set(configs.flatMap((config) => config.keys()))];
  const unknown = layers.flatMap((layer) => {
    const known = (Object.keys(NAMES) as SettingName[]).flatMap((name) => namesIn(layer, name));
    return keys.flatMap((key) => {
      const [name, setting] = [key.slice(layer.prefix.length), key.startsWith(layer.prefix) && settingAt(key)];
      return setting && !known.includes(name) && !name.startsWith('bucket.') ? { ...setting, name } : [];
    });
  });
  return Object.assign(lookUp, { unknown, sharedKeyStore: settingAt('hadoop.security.credential.provider.path') });
}

export function isOn(setting: Setting | undefined): setting is Setting {
  return setting?.value.toLowerCase() === 'true';
}

/** The setting by which the cluster's client encrypts, or gives S3 a key that only it has. */
export function clientEncryptionOf(cluster: ClusterSettings): Setting | undefined {
  const [ofEmrfs, algorithm] = [cluster('clientSideEncryption'), cluster('algorithm')];
  return isOn(ofEmrfs) ? ofEmrfs : /^(SSE-C|CSE-)/i.test(algorithm?.value ?? '') ? algorithm : undefined;
}
