import type { GetObjectCommandOutput } from '@aws-sdk/client-s3';
import { CkptError } from '../../support/errors.ts';
import { replacedWhileRead } from '../failures.ts';
import { resuming, retrying } from '../retry.ts';
import type { ByteRange, OpenFile } from '../store.ts';
import type { Bucket } from './bucket.ts';
import { answerOf } from './errors.ts';
import { sdk } from './sdk.ts';

export async function openObject(bucket: Bucket, path: string, range: ByteRange = { offset: 0 }): Promise<OpenFile> {
  const uri = bucket.uri(path);
  // HTTP has no empty range.
  const first = await retrying(bucket.options, () =>
    getObject(bucket, path, range.length === 0 ? { ...range, length: 1 } : range),
  );
  const modified = first && modifiedOf(first);
  if (!first || range.length === 0) {
    await first?.Body?.transformToByteArray().catch(() => undefined);
    return { chunks: [], modified };
  }
  const reopen = async (rest: ByteRange): Promise<AsyncIterable<Buffer>> => {
    const again = await getObject(bucket, path, rest);
    if (!again || again.ETag !== first.ETag) throw replacedWhileRead(uri);
    return again.Body as AsyncIterable<Buffer>;
  };
  const found = { offset: range.offset, length: first.ContentLength ?? range.length };
  return { chunks: resuming(bucket.options, found, first.Body as AsyncIterable<Buffer>, reopen), modified };
}

/** The time in the metadata key `mtime`, in seconds as rclone keeps it; else that of the upload. */
export function modifiedOf(object: Pick<GetObjectCommandOutput, 'Metadata' | 'LastModified'>): number | undefined {
  const [, seconds, fraction = ''] = /^(\d{1,11})(?:\.(\d+))?$/.exec(object.Metadata?.mtime ?? '') ?? [];
  if (seconds === undefined) return object.LastModified?.getTime();
  return Number(seconds) * 1000 + Number(fraction.padEnd(3, '0').slice(0, 3));
}

/** Undefined where the range starts past the end. */
async function getObject(
  bucket: Bucket,
  path: string,
  { offset, length }: ByteRange,
): Promise<GetObjectCommandOutput | undefined> {
  const whole = offset === 0 && length === undefined;
  const Range = whole ? undefined : `bytes=${offset}-${length === undefined ? '' : offset + length - 1}`;
  const command = new sdk.GetObjectCommand({ ...bucket.object(path), Range });
  try {
    const object = await bucket.callOnce(path, (client, options) => client.send(command, options));
    if (whole || object.ContentLength === 0 || object.ContentRange?.startsWith(`bytes ${offset}-`)) return object;
    throw new CkptError('unsupported', `Asked for a part of ${bucket.uri(path)}, the server sent other bytes`, {
      hint: 'Check that no proxy drops the Range header.',
    });
  } catch (error) {
    if (answerOf(error).status === 416) return undefined;
    throw error;
  }
}
