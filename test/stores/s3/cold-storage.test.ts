import { expect, test } from 'vitest';
import { backup, drop } from '../../../src/index.ts';
import { copyOfSample } from '../../helpers/samples.ts';
import { hintWorks } from '../../hints/follow.ts';
import { mockBucket } from './mock-bucket.ts';

const repository = 's3://backups/job';

hintWorks('archived-backup', 'a lifecycle rule has sent the objects to Glacier', async () => {
  const { objects } = await mockBucket();
  await backup({ source: copyOfSample('structured-kafka'), repository });
  for (const [key, object] of objects) if (key.includes('/objects/')) object.storageClass = 'GLACIER';
  return { args: ['verify', repository] };
});

test.for([
  { days: 89, isStoredAgain: false },
  { days: 91, isStoredAgain: true },
])(
  'after $days days in Intelligent-Tiering, a backup stores its objects again: $isStoredAgain',
  async ({ days, isStoredAgain }) => {
    const { objects } = await mockBucket();
    const source = copyOfSample('structured-kafka');
    const first = await backup({ source, repository });
    const uploaded = new Date(Date.now() - days * 86_400_000).toISOString();
    const chunks = [...objects.keys()].filter((key) => key.includes('/objects/'));
    for (const key of chunks) Object.assign(objects.get(key)!, { storageClass: 'INTELLIGENT_TIERING', uploaded });
    expect((await backup({ source, repository })).storedBytes).toBe(isStoredAgain ? first.storedBytes : 0);
  },
);

test('pruning deletes the many objects of version 1 in batches', async () => {
  const { requests, objects } = await mockBucket();
  const bytes = Buffer.from('{"format":"ckpt-backup-repository","version":1}');
  objects.set('job/ckpt-repository.json', { bytes, storageClass: 'STANDARD' });
  const { history } = await backup({ source: copyOfSample('structured-files'), repository });
  const before = [objects.size, requests.length];
  await drop({ repository, history });
  expect(before[0] - objects.size).toBeGreaterThan(40);
  expect(requests.length - before[1]).toBeLessThan(25);
});
