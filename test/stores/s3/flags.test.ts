import { expect, test } from 'vitest';
import { backup, copy } from '../../../src/index.ts';
import { samplePath } from '../../helpers/samples.ts';
import { scratch } from '../../helpers/scratch.ts';
import { hintWorks } from '../../hints/follow.ts';
import { mockBucket } from './mock-bucket.ts';

const source = samplePath('structured-kafka');

hintWorks('store-caveat', 'a KMS key is given for a repository on a disk', async () => {
  const args = ['backup', source, `${scratch()}/repository`];
  return {
    args: [...args, '--sse-kms-key-id', 'alias/prod'],
    byHand: { says: /Leave the flag out/, step: () => undefined },
    after: args,
  };
});

test('the warning comes once, and only for a store that is written to', async () => {
  await mockBucket();
  const warnings: string[] = [];
  const options = { source, sseS3: true, onWarning: (text: string) => warnings.push(text) };
  await backup({ ...options, repository: 's3://backups/job' });
  expect(warnings).toEqual([]);
  await copy({ ...options, destination: `${scratch()}/copy` });
  expect(warnings).toEqual([expect.stringMatching(/^--sse-s3 does not encrypt/)]);
});
