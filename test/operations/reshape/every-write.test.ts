import { cpSync } from 'node:fs';
import { expect, test } from 'vitest';
import { skipPauses } from '../../helpers/clock.ts';
import { ckptHere } from '../../helpers/in-process.ts';
import { copyOfSample } from '../../helpers/samples.ts';
import { fingerprint, scratch } from '../../helpers/scratch.ts';
import { faults, setFaults, useFaultyStores } from '../../pipeline/faulty-stores.ts';
import { standInSpark } from './stand-in.ts';

useFaultyStores();
skipPauses();

test('after a crash at a write of rewrite, no mix can start, and a rerun finishes although Spark writes other bytes', async () => {
  const { env } = standInSpark();
  const original = copyOfSample('structured-kafka');
  const rewrite = (folder: string, run: string) =>
    ckptHere(['rewrite', folder, '--partitions', '3'], { env: { ...env, STAND_IN_RUN: run } });
  const withoutMarkers = (folder: string) =>
    Object.entries(fingerprint(folder)).filter(([path]) => !path.includes('_ckpt'));
  const copy = () => {
    const folder = `${scratch()}/checkpoint`;
    cpSync(original, folder, { recursive: true, preserveTimestamps: true });
    return folder;
  };
  const [first, second] = [copy(), copy()];
  await rewrite(second, '2');
  const writes: string[] = [];
  setFaults({
    before: ({ method, path }) => void (['open', 'list'].includes(method) || path === '' || writes.push(path)),
  });
  await rewrite(first, '1');
  const wholes = [original, first].map(withoutMarkers);

  // Each write of a new store, and every seventh of the others.
  const chosen = writes.flatMap((path, index) =>
    /checkpoint\/state\/.*snapshot$/.test(path) || index % 7 === 0 ? index + 1 : [],
  );
  expect(chosen.length).toBeGreaterThan(10);
  for (const at of chosen) {
    const folder = copy();
    setFaults({ at, kind: 'crash' });
    await rewrite(folder, '1');
    expect(faults.changes).toBeGreaterThanOrEqual(at);
    setFaults();
    const left = withoutMarkers(folder);
    const mayStart = ['offsets/4', 'offsets/5'].every((path) => left.some(([each]) => each === path));
    const isState = ([path]: string[]) => path.startsWith('state/') || path === 'offsets/5';
    if (mayStart) expect(wholes.map((whole) => whole.filter(isState))).toContainEqual(left.filter(isState));

    const { code, text } = await rewrite(folder, '2');
    expect(code, `${writes[at - 1]}\n${text}`).toBe(0);
    expect([fingerprint(first), fingerprint(second)]).toContainEqual(fingerprint(folder));
  }
});
