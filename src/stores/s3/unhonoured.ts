import { clientEncryptionOf, type ClusterSettings, isOn, type Setting, type SettingName } from './cluster-settings.ts';

const KNOWN_PROVIDERS =
  /^(org\.apache\.hadoop\.fs\.s3a\.|com\.amazonaws\.(emr\.)?auth\.|software\.amazon\.awssdk\.auth\.)(?!.*Anonymous)/;
const KNOWN_ALGORITHMS = /^(AES256|D?SSE-KMS|SSE-C|CSE-.*)?$/i;
const OWN_IDENTITY = 'ckpt signs its requests with its own credentials';
/** A word in the name of a setting that bears on keys or credentials. */
const SENSITIVE = /^(key|secret|credentials?|token|role|sts|authorization|grants|signers?|encryption|kms|cse|sse)$/i;

function isSensitive(name: string): boolean {
  return name.split(/[.\-_]|(?<=[a-z\d])(?=[A-Z])/).some((word) => SENSITIVE.test(word));
}

/** A sentence for each setting that changes what the cluster does in S3, and that ckpt cannot follow. */
export function unhonoured(cluster: ClusterSettings): string[] {
  const only = (name: SettingName, applies: (value: string) => boolean): Setting | undefined =>
    applies(cluster(name)?.value ?? '') ? cluster(name) : undefined;
  const [accessKey, secretKey] = [cluster('accessKey'), cluster('secretKey')];
  const found: (readonly [Setting | undefined, string])[] = [
    [only('providers', (value) => value.split(/[\s,]+/).some((name) => !KNOWN_PROVIDERS.test(name))), OWN_IDENTITY],
    [accessKey && secretKey ? undefined : (accessKey ?? secretKey), 'an access key and its secret work only as a pair'],
    [cluster('roleMapping'), OWN_IDENTITY],
    [cluster('keyStore') ?? (secretKey ? undefined : cluster.sharedKeyStore), OWN_IDENTITY],
    [cluster('delegation'), OWN_IDENTITY],
    [cluster('accessPoint'), 'ckpt goes to the bucket itself'],
    [only('signer', (value) => !/V4|AWS4/.test(value)), 'ckpt signs with Signature Version 4'],
    [
      clientEncryptionOf(cluster),
      'without the hadoop command on PATH, ckpt cannot read such objects, and writes unencrypted ones',
    ],
    [only('algorithm', (value) => !KNOWN_ALGORITHMS.test(value)), 'ckpt does not know that kind of encryption'],
    [cluster('encryptionContext'), 'ckpt writes without an encryption context'],
    [only('storageClass', (value) => !/^standard$/i.test(value)), 'ckpt writes to the standard storage class'],
    [
      isOn(cluster('consistentView')) ? cluster('consistentView') : undefined,
      'EMRFS consistent view does not learn what ckpt writes or deletes. Afterwards, run emrfs sync on that folder',
    ],
    ...cluster.unknown
      .filter(({ name, value }) => isSensitive(name) && value.toLowerCase() !== 'false')
      .map((setting) => [setting, 'ckpt does not know it, and may use other keys or credentials'] as const),
  ];
  return found.flatMap(([setting, effect]) => (setting ? `${setting.source} is not honoured: ${effect}.` : []));
}
