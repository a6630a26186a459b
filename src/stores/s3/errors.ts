import { CkptError, type ErrorCode, messageOf } from '../../support/errors.ts';
import { detailsOf, notFound, occupied } from '../failures.ts';

interface SdkError {
  name?: string;
  $metadata?: { httpStatusCode?: number; clockSkewCorrected?: boolean };
  $response?: { statusCode?: number; headers?: Record<string, string | undefined> };
  /** Where an `AuthorizationHeaderMalformed` says that the bucket is. */
  Region?: string;
}

const BAD_CREDENTIALS = /^(InvalidAccessKeyId|SignatureDoesNotMatch|ExpiredToken|InvalidToken|TokenRefreshRequired)$/;
const PASSING =
  /^(SlowDown|Throttl|TooManyRequests|RequestTimeout|InternalError|ServiceUnavailable|ConditionalRequestConflict|OperationAborted|IncompleteBody|KMS.Throttl)/;

/** What S3 said, for an error that `s3Error` made. */
export function answerOf(error: unknown): { status: number | undefined; name: string; message: string } {
  const cause = error instanceof CkptError ? error.cause : error;
  const { name = '', $metadata, $response } = (cause ?? {}) as SdkError;
  return { status: $metadata?.httpStatusCode ?? $response?.statusCode, name, message: messageOf(cause) };
}

export function isAboutCredentials(error: unknown): boolean {
  return BAD_CREDENTIALS.test(answerOf(error).name);
}

/** The region that a refusal says the bucket is in. */
export function regionNamedBy(error: unknown): string | undefined {
  const { $response, Region } = error as SdkError;
  const region = $response?.headers?.['x-amz-bucket-region'] ?? Region;
  return region !== undefined && /^[a-z\d-]+$/.test(region) ? region : undefined;
}

export function s3Error(cause: unknown, bucket: string, uri: string): CkptError {
  if (cause instanceof CkptError) {
    return cause.code === 'interrupted'
      ? cause
      : new CkptError(cause.code, `${uri}: ${cause.message}`, { ...detailsOf(cause), transient: cause.transient });
  }
  const { status, name, message } = answerOf(cause);
  const said =
    /^Unknown/.test(name) || /^Unknown|Deserialization error/.test(message)
      ? `HTTP ${status ?? 'error'}`
      : `${name}: ${message.replace(/\s+/g, ' ')}`;
  const error = (code: ErrorCode, text: string, hint: string | undefined, transient = false): CkptError =>
    new CkptError(code, text, { hint, transient, cause });
  const like = (model: CkptError): CkptError => error(model.code, model.message, model.hint);

  if (/^(Credentials|Token)ProviderError$/.test(name) || BAD_CREDENTIALS.test(name)) {
    return error(
      'denied',
      `No valid AWS credentials for ${uri} (${said})`,
      'Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, give --profile, or renew the login.',
    );
  }
  if (name === 'NoSuchBucket') {
    return error(
      'not-found',
      `The bucket ${bucket} does not exist, so neither does ${uri}`,
      'Check its name, the profile and AWS_ENDPOINT_URL, or create it.',
    );
  }
  if (name === 'NoSuchKey' || name === 'NotFound') return like(notFound(uri));
  if (status === 412) return like(occupied(uri));
  if (name === 'InvalidObjectState') {
    return error(
      'archived',
      `${uri} is archived in Glacier or by Intelligent-Tiering`,
      'Restore it first with `aws s3api restore-object`.',
    );
  }
  if (/^(BadDigest|InvalidDigest|XAmzContent\w+Mismatch)$/.test(name)) {
    return error('checksum-mismatch', `${uri} was damaged on its way to S3 (${name})`, 'Check the network.', true);
  }
  if (status === 507 || name.includes('Quota'))
    return error('no-space', `No room for ${uri} (${said})`, 'Free some space.');
  const skewed = (cause as SdkError).$metadata?.clockSkewCorrected === true;
  // A status of 200 with an error is a failure that came after the status was sent.
  if (
    skewed ||
    status === 200 ||
    PASSING.test(name) ||
    status === 429 ||
    (status !== undefined && status >= 500 && status !== 501)
  ) {
    return error('unavailable', `S3 could not serve ${uri} (${said})`, 'Try again, with a lower --concurrency.', true);
  }
  if (status === 407) {
    return error(
      'denied',
      `The proxy wants a login for ${uri}`,
      'Write it as HTTPS_PROXY=http://USER:PASSWORD@HOST:PORT.',
    );
  }
  if (status === 403 || name.startsWith('KMS')) {
    return error(
      'denied',
      `No access to ${uri} (${said})`,
      "Check the IAM policy, the bucket's policy and the KMS key's, as ckpt doctor --write does. A bucket may also demand --sse-s3, --sse-kms-key-id, --acl bucket-owner-full-control or --requester-pays.",
    );
  }
  return error('failed', `S3 failed on ${uri} (${said})`, 'Check the bucket, --region and AWS_ENDPOINT_URL.');
}

export function cutAnswer(uri: string): CkptError {
  return new CkptError('unavailable', `S3's answer for ${uri} broke off`, { hint: 'Try again.', transient: true });
}
