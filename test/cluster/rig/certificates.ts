import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { cached, fingerprint } from './cache.ts';
import type { Hosts } from './java.ts';
import { run } from './process.ts';
import { jdkTool } from './tools.ts';

const PASSWORD = 'ckpt-test';

/** A private authority, and a PKCS #12 key store whose certificate it has signed for these names and addresses. */
export async function certificatesFor(hosts: Hosts) {
  const names = Object.entries(hosts).flatMap(([name, ip]) => [`dns:${name}`, `ip:${ip}`]);
  const directory = await cached(`certificates-${fingerprint(names)}`, async (cwd) => {
    const keytool = (...args: string[]) => run(jdkTool('keytool'), [...args, '-storepass', PASSWORD], { cwd });
    const [ca, server] = ['ca', 'server'].map((name) => ['-alias', name, '-keystore', `${name}.p12`]);
    const lasting = ['-validity', '3650', '-startdate', '-1d'];
    await keytool('-genkeypair', ...ca, '-keyalg', 'RSA', '-dname', 'CN=ckpt test CA', '-ext', 'bc:c', ...lasting);
    await keytool('-exportcert', ...ca, '-rfc', '-file', 'ca.pem');
    await keytool('-genkeypair', ...server, '-keyalg', 'RSA', '-dname', 'CN=server');
    await keytool('-certreq', ...server, '-file', 'server.csr');
    await keytool(
      '-gencert',
      ...ca,
      '-infile',
      'server.csr',
      '-outfile',
      'server.cer',
      '-ext',
      `san=${names}`,
      ...lasting,
    );
    await keytool('-importcert', '-alias', 'ca', '-keystore', 'server.p12', '-file', 'ca.pem', '-noprompt');
    await keytool('-importcert', ...server, '-file', 'server.cer');
  });
  return { caFile: join(directory, 'ca.pem'), keyStore: join(directory, 'server.p12'), password: PASSWORD };
}

/** The same in the other forms that a Java client may be given. */
export async function keyStoresFrom({ caFile, keyStore }: Awaited<ReturnType<typeof certificatesFor>>) {
  const directory = await cached(`key-stores-${fingerprint(readFileSync(caFile, 'utf8'))}`, async (cwd) => {
    const keytool = (...args: string[]) =>
      run(jdkTool('keytool'), [...args, '-storepass', PASSWORD, '-noprompt'], { cwd });
    for (const type of ['jks', 'pkcs12'])
      await keytool('-importcert', '-file', caFile, '-keystore', `trust.${type}`, '-storetype', type);
    const from = ['-srckeystore', keyStore, '-srcstorepass', PASSWORD];
    await keytool('-importkeystore', ...from, '-destkeystore', 'key.jks', '-deststoretype', 'jks');
  });
  const [trustJks, trustPkcs12, keyJks] = ['trust.jks', 'trust.pkcs12', 'key.jks'].map((name) => join(directory, name));
  return { trustJks, trustPkcs12, keyJks };
}
