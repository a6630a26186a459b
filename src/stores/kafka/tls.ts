// The ssl.* settings of a Java client, as options for Node's TLS.
import { readFile } from 'node:fs/promises';
import { createSecureContext, rootCertificates, type ConnectionOptions, type SecureContextOptions } from 'node:tls';
import { CkptError, messageOf } from '../../support/errors.ts';
import { readAuthorities } from '../http/agents.ts';
import type { StoreOptions } from '../store.ts';

/** Gives a setting's value, and notes that it has been honoured. */
export type Setting = (name: string) => string | undefined;

/** A properties file joins the lines of a value, and OpenSSL needs them apart. */
function pemBlocks(text: string, kind: string): string[] {
  const blocks = text.matchAll(new RegExp(`-----BEGIN ([A-Z ]*${kind})-----([^-]*)-----END`, 'g'));
  return [...blocks].map(([, label = '', body = '']) => {
    const lines = body.replace(/\s/g, '').replace(/.{1,64}/g, '$&\n');
    return `-----BEGIN ${label}-----\n${lines}-----END ${label}-----\n`;
  });
}

/** By the bytes, as Java does: since Java 9 a file named .jks is mostly PKCS #12. */
function typeOf(store: Buffer): 'jks' | 'pem' | 'pkcs12' {
  if (store.subarray(0, 4).toString('hex') === 'feedfeed') return 'jks';
  return store.includes('-----BEGIN ') ? 'pem' : 'pkcs12';
}

async function opening<Result>(name: string, work: () => Promise<Result>): Promise<Result> {
  try {
    return await work();
  } catch (cause) {
    throw new CkptError('usage', `The ${name} cannot be opened: ${messageOf(cause)}`, {
      hint: 'Check its path, and the password that goes with it.',
      cause,
    });
  }
}

async function authoritiesOf(setting: Setting): Promise<string[] | undefined> {
  const [file, password = '', inline] = ['location', 'password', 'certificates'].map((name) =>
    setting(`ssl.truststore.${name}`),
  );
  if (!file && !inline) return undefined;
  return opening(`trust store ${file ?? 'in the file'}`, async () => {
    const store = file ? await readFile(file) : Buffer.from(inline ?? '');
    const found =
      typeOf(store) === 'pem'
        ? pemBlocks(store.toString(), 'CERTIFICATE')
        : Object.values((await import('jks-js')).default.toPem(store, password)).flatMap(
            ({ ca, cert }) => ca ?? cert ?? [],
          );
    if (found.length === 0) throw new Error('it holds no certificate');
    return found;
  });
}

async function identityOf(setting: Setting): Promise<SecureContextOptions> {
  const [file, password, key, chain = ''] = ['location', 'password', 'key', 'certificate.chain'].map((name) =>
    setting(`ssl.keystore.${name}`),
  );
  const passphrase = setting('ssl.key.password');
  if (!file && !key) return {};
  const optionsFor = async (store: Buffer): Promise<SecureContextOptions> => {
    const type = typeOf(store);
    if (type === 'pkcs12') return { pfx: store, passphrase: password };
    if (type === 'pem') {
      const [certificates, keys] = ['CERTIFICATE', 'PRIVATE KEY'].map((kind) => pemBlocks(store.toString(), kind));
      return { cert: certificates?.join(''), key: keys?.[0], passphrase };
    }
    const entries = Object.values((await import('jks-js')).default.toPem(store, password ?? '', passphrase));
    const { cert, key: own } = entries.find((entry) => entry.key) ?? {};
    return { cert, key: own };
  };
  return opening(`key store ${file ?? 'in the file'}`, async () => {
    const options = await optionsFor(file ? await readFile(file) : Buffer.from(`${key ?? ''}\n${chain}`));
    if (!options.pfx && !options.key) throw new Error('it holds no private key');
    createSecureContext(options);
    return options;
  });
}

export async function tlsOptions(setting: Setting, { caFile }: StoreOptions): Promise<ConnectionOptions> {
  for (const name of ['ssl.truststore.type', 'ssl.keystore.type', 'ssl.protocol']) setting(name);
  const ca = [...((await authoritiesOf(setting)) ?? rootCertificates)];
  if (caFile !== undefined) ca.push(await readAuthorities(caFile));
  const enabled = setting('ssl.enabled.protocols');
  const versions = (['TLSv1.2', 'TLSv1.3'] as const).filter((version) => enabled?.includes(version) ?? true);
  const range = { minVersion: versions[0], maxVersion: versions.at(-1) };
  return {
    secureContext: createSecureContext({ ca, ...range, ...(await identityOf(setting)) }),
    ...(setting('ssl.endpoint.identification.algorithm') === '' && { checkServerIdentity: () => undefined }),
  };
}
