import { readdirSync, rmSync, truncateSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { asObject, field, setField } from '../../../src/formats/java/index.ts';
import { withFields } from '../../../src/formats/java/with-fields.ts';
import { ckptHere } from '../../helpers/in-process.ts';
import { hintWorks } from '../../hints/follow.ts';
import { atHome, saved } from '../../hints/situations.ts';
import { setBeforeItsState } from './older-than-state.ts';
import { OLD, TestTree, verdict } from './trees.ts';

const run = async (...args: string[]) => {
  const { code, json } = await ckptHere([...args, '--json']);
  return { code, ...json };
};

describe('a block that its data log no longer holds', () => {
  async function withCutLog() {
    const job = await atHome('pyspark-stateful');
    const folder = join(job, 'receivedData/0');
    const log = join(folder, readdirSync(folder).sort().at(-1)!);
    truncateSync(log, statSync(log).size - 3);
    return job;
  }

  test('is given up only with --drop-missing, which says how many records it held, and undo brings it back', async () => {
    const job = await withCutLog();
    const refused = await run('repair', job);
    expect([refused.code, verdict(refused)]).toEqual([3, ['error missing-block']]);

    const { code, text } = await ckptHere(['repair', job, '--drop-missing']);
    expect([code, text]).toEqual([0, expect.stringContaining('Give up 1 block (1 record)')]);
    expect(await run('inspect', job, '--deep')).toMatchObject({ code: 0, resumable: true });
    expect(await run('repair', job, '--drop-missing')).toMatchObject({ code: 0, steps: [] });

    expect((await run('undo', /ckpt undo (\S+)/.exec(text)![1])).code).toBe(0);
    expect(verdict(await run('inspect', job, '--deep'))).toContain('error missing-block');
  });

  hintWorks('missing-block', 'no whole copy of a data log is left', async () => ({
    args: ['repair', await withCutLog()],
  }));

  test('is given up when the whole folder is gone', async () => {
    const job = await atHome('java-window');
    rmSync(join(job, 'receivedData'), { recursive: true });
    expect((await run('repair', job, '--drop-missing')).code).toBe(0);
    expect((await run('inspect', job, '--deep')).resumable).toBe(true);
  });
});

describe('a checkpoint file that is older than all its state', () => {
  async function afterRunning(sample: string, batches: number) {
    const tree = TestTree.sample(sample);
    await tree.editGeneration((generation) => {
      const graph = asObject(field(generation.root, 'graph'))!;
      const millis = BigInt(generation.zeroTime - batches * generation.batchInterval);
      setField(graph, 'zeroTime', withFields(asObject(field(graph, 'zeroTime'))!, { millis }));
      setBeforeItsState(generation);
    });
    return tree;
  }

  test.for([
    ['scala-kafka', 10, 'error'],
    ['scala-files', 1000, 'error'],
    ['scala-files', 50, 'warning'],
  ] as const)('of %s after %d batches is an %s, which repair mends', async ([sample, batches, severity]) => {
    const tree = await afterRunning(sample, batches);
    expect(verdict(await tree.inspect())).toContain(`${severity} missing-state`);
    const job = saved(tree);
    expect((await run('repair', job)).code).toBe(0);
    expect(verdict(await run('inspect', job, '--at', OLD)).join()).not.toContain('missing-state');
  });
});
