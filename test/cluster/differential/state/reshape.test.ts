// A query gets another number of partitions or another store, runs past a snapshot, and is restarted. It must then
// have put out the very rows of a copy that nobody touched.
import { cpSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { ckpt, ckptReport } from '../../../helpers/cli.ts';
import { fingerprint } from '../../../helpers/scratch.ts';
import type { SparkVersion } from '../../rig/spark-install.ts';
import { workDirectory } from '../../rig/workspace.ts';
import { CASES, type Case, type Origin } from './cases.ts';
import { PAST_A_SNAPSHOT, rowsIn, runQueries, sparkEnvironment, type Run } from './queries.ts';
import { IS_WIDE } from '../../../helpers/breadth.ts';

const LAST_BATCH = 1;
const LONG = 60 * 60_000;

type Folders = Pick<Run, 'input' | 'checkpoint' | 'output'>;

const nameOf = ({ origin, flags, command = 'migrate', uncommitted }: Case) =>
  `${origin.name}${uncommitted ? `, killed ${uncommitted}` : ''}: ${command} ${flags.join(' ')}`;

function foldersIn(folder: string, input = join(folder, 'input')): Folders {
  return { input, checkpoint: join(folder, 'checkpoint'), output: join(folder, 'output') };
}

function copyOf({ input, checkpoint, output }: Folders): Folders {
  const copy = foldersIn(workDirectory('query'), input);
  cpSync(checkpoint, copy.checkpoint, { recursive: true });
  cpSync(output, copy.output, { recursive: true });
  return copy;
}

function removeMatching(folder: string, pattern: RegExp): void {
  for (const path of readdirSync(folder, { recursive: true, encoding: 'utf8' }))
    if (pattern.test(path)) rmSync(join(folder, path));
}

/** Leaves the files as a crash does: after the sink has taken the last batch, or in the middle of its tasks. */
function crash({ checkpoint, output }: Folders, when: Case['uncommitted']): void {
  if (when) removeMatching(checkpoint, new RegExp(`^commits/\\.?${LAST_BATCH}\\b`));
  if (when !== 'with half of its state') return;
  removeMatching(checkpoint, new RegExp(`^state/0/1/\\.?${LAST_BATCH + 1}[._]`));
  const log = readFileSync(join(output, `_spark_metadata/${LAST_BATCH}`), 'utf8');
  for (const [name] of log.matchAll(/part-[^"]+/g)) rmSync(join(output, name));
  removeMatching(output, new RegExp(`^_spark_metadata/\\.?${LAST_BATCH}\\b`));
}

/** Gives the folders with which the query goes on. */
async function change(trial: Case, folders: Folders, env: NodeJS.ProcessEnv): Promise<Folders> {
  const { command = 'migrate', refused } = trial;
  const { checkpoint } = folders;
  const flags = [...trial.flags, '--master', 'local[2]'];
  const [moved, repository] = [`${checkpoint} é 100%`, `${checkpoint}-backups`];
  if (command === 'restore') await ckptReport(['backup', checkpoint, repository]);
  const args = { migrate: [checkpoint, moved], restore: [repository, moved], rewrite: [checkpoint] }[command];
  const before = fingerprint(checkpoint);
  const { code, json, text } = await ckpt([command, ...args, ...flags, '--json'], { env });
  expect(code, text).toBe(refused ? 4 : 0);
  if (refused) expect(json.error.message).toMatch(refused);
  else expect(/its own repartitioning/.test(text)).toBe(trial.bySpark ?? false);
  if (refused || command !== 'rewrite') expect(fingerprint(checkpoint)).toEqual(before);
  return refused || command === 'rewrite' ? folders : { ...folders, checkpoint: moved };
}

const versions = (Object.keys(CASES) as SparkVersion[]).filter(
  (version) => IS_WIDE || CASES[version]!.some(({ ci }) => ci),
);

describe.each(versions)('Spark %s', (version) => {
  const cases = CASES[version]!.filter(({ ci }) => IS_WIDE || ci);
  const origins = [...new Map(cases.map(({ origin }) => [origin.name, origin])).values()];
  const results = new Map<Case, Folders | Error>();
  const untouched = new Map<string, { folders: Folders; rowsBefore: string[] }>();

  /** Python and Scala have a JVM each. */
  async function runAll(runs: Run[]) {
    for (const inPython of [false, true]) {
      const some = runs.filter(({ operators }) => operators.includes('pandas') === inPython);
      if (some.length > 0) await runQueries(version, some);
    }
  }

  // Each run keeps the first settings, so only the checkpoint can tell Spark of the change.
  const runOf = ({ operators, settings }: Origin, folders: Folders, steps: number[], more = {}): Run => ({
    operators,
    steps,
    ...folders,
    settings: { ...settings, ...more },
  });

  beforeAll(async () => {
    const started = new Map(origins.map(({ name }) => [name, foldersIn(workDirectory('origin'))]));
    await runAll(origins.map((origin) => runOf(origin, started.get(origin.name)!, [0, LAST_BATCH])));
    const runs: Run[] = [];
    for (const trial of cases) {
      const copy = copyOf(started.get(trial.origin.name)!);
      crash(copy, trial.uncommitted);
      const result = await change(trial, copy, await sparkEnvironment(version)).catch((error: Error) => error);
      results.set(trial, result);
      if (result instanceof Error || trial.refused) continue;
      runs.push(runOf(trial.origin, result, [2, 3], PAST_A_SNAPSHOT), runOf(trial.origin, result, [4]));
    }
    for (const origin of origins) {
      const folders = started.get(origin.name)!;
      untouched.set(origin.name, { folders, rowsBefore: rowsIn(folders.output) });
      runs.push(runOf(origin, folders, [2, 3, 4]));
    }
    await runAll(runs);
  }, LONG);

  for (const trial of cases) {
    test(nameOf(trial), async () => {
      const result = results.get(trial)!;
      if (result instanceof Error) throw result;
      if (trial.refused) return;
      const { folders, rowsBefore } = untouched.get(trial.origin.name)!;
      const expected = rowsIn(folders.output);
      for (const operator of trial.origin.operators) {
        const countIn = (rows: string[]) => rows.filter((row) => row.startsWith(`${operator} `)).length;
        expect(countIn(expected), `rows of ${operator} after the change`).toBeGreaterThan(countIn(rowsBefore));
      }
      expect(rowsIn(result.output)).toEqual(expected);

      const { state } = await ckptReport(['inspect', result.checkpoint, '--deep']);
      const valueOf = (flag: string) => trial.flags.find((_, index) => trial.flags[index - 1] === flag);
      const [count, store] = [valueOf('--partitions'), valueOf('--state-store')];
      expect(state[0]).toMatchObject({
        ...(count && { partitions: Number(count) }),
        ...(store && { provider: store }),
      });
    });
  }
});
