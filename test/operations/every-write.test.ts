import { vi } from 'vitest';
import { scratch } from '../helpers/scratch.ts';
import { faultAtEveryWrite } from './every-write.ts';

vi.mock('../../src/stores/open-store.ts', async (original) =>
  (await import('./faulty-stores.ts')).wrapOpenStore(await original()),
);

const place = () => `${scratch()}/tree`;

faultAtEveryWrite('a local disk', { place, kinds: [{ kind: 'crash' }, { kind: 'once', lands: true }] });
faultAtEveryWrite('a store without rename', { place, withoutRename: true, kinds: [{ kind: 'once' }] });
