// MSK takes a signed address as the token of SASL/OAUTHBEARER, on the port of its IAM login.
import { Sha256 } from '@smithy/core/checksum';
import { SignatureV4 } from '@smithy/signature-v4';
import { buildQueryString, fromNodeProviderChain, fromTemporaryCredentials } from '../s3/sdk.ts';

const LIFETIME_SECONDS = 900;

export interface IamLogin {
  region: string;
  profile?: string;
  role?: { RoleArn: string; RoleSessionName: string; ExternalId?: string };
  stsRegion?: string;
}

/** Each call of the result signs a new token. */
export function iamTokens({ region, profile, role, stsRegion = region }: IamLogin): () => Promise<string> {
  const clientConfig = { region: stsRegion };
  const own = fromNodeProviderChain({ profile, clientConfig });
  const credentials = role ? fromTemporaryCredentials({ masterCredentials: own, params: role, clientConfig }) : own;
  const signer = new SignatureV4({ service: 'kafka-cluster', region, credentials, sha256: Sha256 });
  const hostname = `kafka.${region}.amazonaws.com`;
  const request = { method: 'GET', protocol: 'https:', hostname, path: '/', headers: { host: hostname } };
  return async () => {
    const unsigned = { ...request, query: { Action: 'kafka-cluster:Connect' } };
    const { query } = await signer.presign(unsigned, { expiresIn: LIFETIME_SECONDS });
    const address = `https://${hostname}/?${buildQueryString({ ...query, 'User-Agent': 'ckpt' })}`;
    return Buffer.from(address).toString('base64url');
  };
}
