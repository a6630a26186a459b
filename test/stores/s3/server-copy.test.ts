import type { IncomingMessage } from 'node:http';
import { expect, test } from 'vitest';
import { copy } from '../../../src/index.ts';
import { mockBucket, refuse } from './mock-bucket.ts';

const NAME = 'a b+é%';
const isCopy = ({ headers }: IncomingMessage) => 'x-amz-copy-source' in headers;

async function copyWith(
  quirk?: Parameters<typeof mockBucket>[0],
  before?: (objects: Map<string, object>) => void,
  options = {},
) {
  const { objects, requests } = await mockBucket(quirk);
  objects.set(`from/${NAME}`, { bytes: Buffer.from('content'), storageClass: 'STANDARD' });
  before?.(objects);
  await copy({ source: 's3://backups/from', destination: 's3://backups/to', plain: true, sseS3: true, ...options });
  expect(String(objects.get(`to/${NAME}`)?.bytes)).toBe('content');
  const reads = requests.filter(({ method, url }) => method === 'GET' && url!.startsWith('/backups/from/'));
  return { copies: requests.filter(isCopy).map(({ headers }) => headers), reads: reads.length };
}

test('the server copies, the very version and with the encryption that was asked for', async () => {
  const wanted = {
    'x-amz-copy-source-if-match': expect.any(String),
    'x-amz-server-side-encryption': 'AES256',
    'if-none-match': '*',
  };
  expect(await copyWith()).toMatchObject({ copies: [wanted], reads: 0 });
});

test.for(['', '<Error><Code>InternalError</Code></Error>'])('the body %j under status 200 is retried', async (body) => {
  let failures = 1;
  const { copies, reads } = await copyWith(
    (request, response) => isCopy(request) && failures-- > 0 && response.end(body),
  );
  expect([copies.length, reads]).toEqual([2, 0]);
});

test.for([false, true])(
  'a silent server is asked once, and the bytes go through ckpt (it copies after all: %s)',
  async (finishes) => {
    let held = new Map();
    const staySilent = () => !finishes || held.set(`to/${NAME}`, held.get(`from/${NAME}`));
    const { copies, reads } = await copyWith(
      (request) => isCopy(request) && staySilent(),
      (objects) => (held = objects),
      { requestTimeout: 1000 },
    );
    expect([copies.length, reads]).toEqual([1, 1]);
  },
);

test.for(['aws:kms', 'aws:kms:dsse'])('a copy within the bucket keeps %s and its key', async (algorithm) => {
  const headers = { 'x-amz-server-side-encryption': algorithm, 'x-amz-server-side-encryption-aws-kms-key-id': 'k' };
  const encrypt = (objects: Map<string, object>) => Object.assign(objects.get(`from/${NAME}`)!, { headers });
  expect(await copyWith(undefined, encrypt, { sseS3: false })).toMatchObject({ copies: [headers] });
});

test('a copy whose answer was lost is read back', async () => {
  let [failures, held] = [1, new Map()];
  const loseAnswer = () => held.set(`to/${NAME}`, held.get(`from/${NAME}`));
  const { reads } = await copyWith(
    (request, response) => isCopy(request) && failures-- > 0 && loseAnswer() && response.end(),
    (objects) => (held = objects),
  );
  expect(reads).toBe(1);
});

test.for([
  [403, 'AccessDenied'],
  [412, 'PreconditionFailed'],
  [501, 'NotImplemented'],
] as const)('after %i %s the bytes go through ckpt', async ([status, code]) => {
  expect(await copyWith((request, response) => isCopy(request) && refuse(response, status, code))).toMatchObject({
    reads: 1,
  });
});
