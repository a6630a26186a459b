import { createHash, createHmac } from 'node:crypto';

export interface Credentials {
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken?: string;
}

/** Percent-encodes as Signature Version 4 does. */
export function escapeUri(text: string): string {
  return encodeURIComponent(text).replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);
}

/** AWS Signature Version 4 for S3. Bodies stay unsigned, since each carries a signed checksum. */
export class Signer {
  private readonly region: string;
  private key: { scope: string; secret: string; bytes: Buffer } | undefined;

  constructor(region: string) {
    this.region = region;
  }

  /** All the headers to send. The given ones are in lower case, and the URL's query is sorted and escaped. */
  sign(
    method: string,
    url: URL,
    given: Record<string, string>,
    credentials: Credentials,
    time: Date,
  ): Record<string, string> {
    const date = time.toISOString().replace(/[-:]|\.\d+/g, '');
    const headers: Record<string, string> = {
      ...given,
      host: url.host,
      'x-amz-content-sha256': 'UNSIGNED-PAYLOAD',
      'x-amz-date': date,
    };
    if (credentials.sessionToken) headers['x-amz-security-token'] = credentials.sessionToken;

    const names = Object.keys(headers).sort();
    const lines = names.map((name) => `${name}:${(headers[name] ?? '').trim().replace(/\s+/g, ' ')}\n`).join('');
    const canonical = [method, url.pathname, url.search.slice(1), lines, names.join(';'), 'UNSIGNED-PAYLOAD'].join(
      '\n',
    );
    const scope = `${date.slice(0, 8)}/${this.region}/s3/aws4_request`;
    const signature = createHmac('sha256', this.keyFor(scope, credentials.secretAccessKey))
      .update(`AWS4-HMAC-SHA256\n${date}\n${scope}\n${createHash('sha256').update(canonical).digest('hex')}`)
      .digest('hex');
    headers.authorization = `AWS4-HMAC-SHA256 Credential=${credentials.accessKeyId}/${scope}, SignedHeaders=${names.join(';')}, Signature=${signature}`;
    return headers;
  }

  private keyFor(scope: string, secret: string): Buffer {
    if (this.key?.scope !== scope || this.key.secret !== secret) {
      let bytes = Buffer.from(`AWS4${secret}`);
      for (const part of scope.split('/')) bytes = createHmac('sha256', bytes).update(part).digest();
      this.key = { scope, secret, bytes };
    }
    return this.key.bytes;
  }
}
