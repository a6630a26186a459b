import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { migrate } from '../../src/index.ts';
import { temporarySibling } from '../../src/stores/temporary-name.ts';
import { samplePath } from '../helpers/samples.ts';
import { scratch } from '../helpers/scratch.ts';

test('the temporary file of a journal that an outage cut off is not published with the copy', async () => {
  const parent = scratch();
  const move = { source: samplePath('structured-kafka'), destination: join(parent, 'job') };
  await migrate({ ...move, precopy: true });
  const [staging] = readdirSync(parent);
  writeFileSync(temporarySibling(join(parent, staging, 'journal')), 'half');
  await migrate(move);
  expect(readdirSync(move.destination).filter((name) => name.includes('ckpt'))).toEqual([]);
});
