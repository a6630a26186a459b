import { vi } from 'vitest';
import { faultAtEveryWrite } from '../../operations/every-write.ts';
import { ckptEnv, oldCluster, s3 } from '../rig/index.ts';

vi.mock('../../../src/stores/open-store.ts', async (original) =>
  (await import('../../operations/faulty-stores.ts')).wrapOpenStore(await original()),
);
Object.assign(process.env, ckptEnv);

let places = 0;
const options = { resolve: oldCluster.hosts };

faultAtEveryWrite('HDFS', { place: () => `${oldCluster.home}/every-write/${++places}/tree`, options, kinds: [{ kind: 'crash' }] });
faultAtEveryWrite('S3', { place: () => `s3://${s3.bucket}/every-write/${++places}/tree`, kinds: [{ kind: 'crash', lands: true }] });
