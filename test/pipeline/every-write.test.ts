import { rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { backup, copy, inspect, listBackups, migrate, restore, rewrite, verify } from '../../src/index.ts';
import { hasCode } from '../../src/support/errors.ts';
import { skipPauses } from '../helpers/clock.ts';
import { copyOfSample } from '../helpers/samples.ts';
import { fingerprint, scratch, writeFiles } from '../helpers/scratch.ts';
import { faults, setFaults, useFaultyStores } from './faulty-stores.ts';
import { codesOf, NEW, pathsLike, SAMPLE } from '../operations/sample.ts';

type Fault = Pick<typeof faults, 'kind' | 'lands'>;

useFaultyStores();
skipPauses();

const place = () => `${scratch()}/tree`;

/** The sample with its newest two generations only, since each write costs a round. */
function smallTree(): string {
  const tree = copyOfSample(SAMPLE);
  const kept = pathsLike(/^checkpoint-\d+$/).slice(-2);
  for (const name of pathsLike(/^checkpoint-/)) if (!kept.includes(name)) rmSync(`${tree}/${name}`);
  return tree;
}

/** Fails each change of each operation in turn. */
function faultAtEveryWrite(name: string, withoutRename: boolean, kinds: Fault[]) {
  let source: string;
  const calm = () => setFaults({ withoutRename });

  async function contentOf(location: string) {
    setFaults();
    const destination = `${scratch()}/seen`;
    await copy({ source: location, destination, plain: true });
    calm();
    return fingerprint(destination);
  }

  /** Whether Spark would find a generation. If it would, it must resume from it with nothing lost. */
  async function startable(location: string, at = NEW): Promise<boolean> {
    const report = await inspect({ location, at, deep: true }).catch((error) => {
      if (!hasCode(error, 'not-found')) throw error;
    });
    if (report?.kind !== 'dstream' || !report.job) return false;
    expect(codesOf(report).filter((code) => code !== 'incomplete-copy')).toEqual([]);
    return true;
  }

  /** `round` gives the operation to fail, and what must hold afterwards. */
  async function eachWrite(
    fault: Fault,
    round: () => Promise<[run: () => Promise<unknown>, after: () => Promise<void>]>,
  ) {
    for (let at = 1; ; at++) {
      calm();
      const [run, after] = await round();
      setFaults({ withoutRename, at, ...fault });
      await run().catch((error) => expect(error.message).toBe('An injected fault'));
      const struck = faults.changes >= at;
      calm();
      if (!struck) return expect(at).toBeGreaterThan(5);
      await after();
    }
  }

  async function finishes(run: (destination: string) => Promise<{ status: string }>, fault: Fault) {
    const clean = place();
    await run(clean);
    const expected = await contentOf(clean);
    await eachWrite(fault, async () => {
      const destination = place();
      const after = async () => {
        const wasWhole = await startable(destination);
        // A run that lost only its last answer has finished, and its destination is rightly refused.
        await run(destination).catch((error) => expect([wasWhole, error.code]).toEqual([true, 'occupied']));
        expect(await contentOf(destination)).toEqual(expected);
      };
      return [() => run(destination), after];
    });
  }

  const each = (what: string, body: (fault: Fault) => Promise<void>) =>
    test.for(kinds)(`${name}: ${what} (%j)`, async (fault) => {
      source = smallTree();
      calm();
      await body(fault);
    });

  each('migrate leaves nothing half startable, and then finishes', (fault) =>
    finishes((destination) => migrate({ source, destination, as: NEW }), fault),
  );

  each('restore leaves nothing half startable, and then finishes', async (fault) => {
    const repository = place();
    await backup({ source, repository });
    await finishes((destination) => restore({ repository, destination, as: NEW }), fault);
  });

  each('backup --keep harms no earlier backup, and then finishes', (fault) =>
    eachWrite(fault, async () => {
      const repository = place();
      const first = await backup({ source: writeFiles(source, { a: 'old', b: 'older' }), repository });
      writeFiles(source, { a: 'newer', b: 'newest' });
      const run = () => backup({ source, repository, keep: 1 });
      const after = async () => {
        const checked = await verify({ repository });
        expect(checked.findings).toEqual([]);
        // The first may be dropped only once the second is there.
        expect(checked.backups.length).toBeGreaterThan(0);
        expect(checked.backups[0].id === first.id || checked.backups.length === 1).toBe(true);
        const { id } = await run();
        expect((await listBackups({ repository })).backups.map((kept) => kept.id)).toEqual([id]);
      };
      return [run, after];
    }),
  );

  each('rewrite can be interrupted anywhere and run again', async (fault) => {
    const clean = place();
    await migrate({ source, destination: clean, as: NEW });
    const expected = await contentOf(clean);
    const original = fingerprint(source);
    await eachWrite(fault, async () => {
      const location = place();
      await copy({ source, destination: location });
      const run = () => rewrite({ location, as: NEW });
      const after = async () => {
        const { checkpointDir } = await inspect({ location });
        await startable(location, checkpointDir ?? NEW);
        const { status, keptAt } = await run();
        expect(status).toBe('done');
        expect(await contentOf(location)).toEqual(expected);
        if (keptAt === null) return;
        const { _ckpt_undo: record, ...kept } = await contentOf(keptAt);
        expect(record).toBeDefined();
        expect(original).toMatchObject(kept);
      };
      return [run, after];
    });
  });
}

faultAtEveryWrite('a store that renames', false, [{ kind: 'crash' }, { kind: 'once', lands: true }]);
faultAtEveryWrite('a store that does not', true, [{ kind: 'crash', lands: true }, { kind: 'once' }]);
