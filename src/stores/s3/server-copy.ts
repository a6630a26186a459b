import { CkptError, hasCode } from '../../support/errors.ts';
import { MIB } from '../../support/units.ts';
import type { Bucket } from './bucket.ts';
import { cutAnswer } from './errors.ts';
import { headersFor, metadataOf, modifiedOf } from './metadata.ts';
import { escapeUri } from './sdk.ts';

/** The most that S3 copies in one request. */
const LARGEST_COPY = 5 * 1024 * MIB;

interface ServerCopy {
  size: number;
  /** One attempt. It copies the very version that was described, or fails. A `timeout` is not worth repeating. */
  send(path: string, ifNoneMatch: string | undefined): Promise<true>;
}

async function onOneServer(...buckets: Bucket[]): Promise<boolean> {
  const connections = await Promise.all(buckets.map((bucket) => bucket.connection()));
  return new Set(connections.map(({ settings }) => settings.endpoint?.value)).size === 1;
}

/** Undefined where the server cannot copy it. The object is asked first, since a copy would lose its time. */
export async function describeCopy(from: Bucket, path: string, to: Bucket): Promise<ServerCopy | undefined> {
  if (!(await onOneServer(from, to))) return undefined;
  // A refused HEAD gives no reason; the read that follows does.
  const found = await from.headers({ method: 'HEAD', path }).catch(() => undefined);
  const size = Number(found?.['content-length']);
  if (found?.etag === undefined || !(size <= LARGEST_COPY)) return undefined;
  const headers = {
    ...headersFor(to.name, (await to.connection()).settings, modifiedOf(found), metadataOf(from.name, found)),
    'content-type': 'application/octet-stream',
    'x-amz-metadata-directive': 'REPLACE',
    // As in an upload there are none, and so no permission for them is needed.
    'x-amz-tagging-directive': 'REPLACE',
    'x-amz-copy-source': `/${from.name}${path}`.split('/').map(escapeUri).join('/'),
    'x-amz-copy-source-if-match': found.etag,
    ...((await from.connection()).settings.requesterPays && { 'x-amz-request-payer': 'requester' }),
  };
  return {
    size,
    async send(target, ifNoneMatch) {
      const request = { path: target, headers: { ...headers, 'if-none-match': ifNoneMatch }, body: Buffer.alloc(0) };
      const answer = await to
        .requestOnce({ method: 'PUT', ...request })
        .then((response) => response.bytes())
        .catch((error: unknown) => {
          // Some servers say nothing until they have copied, and would take as long again.
          throw hasCode(error, 'timeout') ? new CkptError('timeout', error.message) : error;
        });
      // S3 sends its status before it has copied, so a failure shows only in the body.
      if (!answer.includes('</CopyObjectResult>')) throw cutAnswer(to.uri(target));
      return true;
    },
  };
}
