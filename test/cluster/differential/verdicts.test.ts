// Holds ckpt's verdicts against what Spark does. docs/internals/testing.md has the method.
import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, test, vi } from 'vitest';
import { workspace } from '../rig/workspace.ts';
import { nameOf, type Case } from './case.ts';
import { figures, type Result } from './figures.ts';
import { explain, judge } from './judge.ts';
import { Spark, VERSIONS, type Version } from './spark/spark.ts';
import { IS_WIDE } from '../../helpers/breadth.ts';

vi.mock('../../../src/stores/open-store.ts', async (original) => ({
  ...(await original<object>()),
  ...(await import('./folder-store.ts')),
}));

const remember = Boolean(process.env.CKPT_TEST_REMEMBER);
const files = import.meta.glob<{ cases: Case[] }>('./cases/*.ts', { eager: true });
// Queries share a SparkContext, which each DStream job would end.
const cases = Object.values(files)
  .flatMap(({ cases = [] }) => cases)
  .sort((left, right) => left.job.kind.localeCompare(right.job.kind));

const runsOn = (version: Version, { job, ci }: Case) =>
  (job.versions ?? VERSIONS).includes(version) && (IS_WIDE || ci === true || (ci && ci.includes(version)));

const results: Result[] = [];
afterAll(() => void process.stdout.write(`\n${figures(results)}\n`));

test('no case is counted twice', () => {
  expect(cases.map(nameOf).filter((name, index, names) => names.indexOf(name) !== index)).toEqual([]);
});

describe.each(VERSIONS)('Spark %s', (version) => {
  const spark = new Spark(version);
  afterAll(() => spark.stop());

  for (const trial of cases.filter((each) => runsOn(version, each))) {
    const name = `${trial.job.kind}: ${nameOf(trial)}`;
    test(name, async () => {
      const judgement = await judge(spark, trial, { remember });

      const group = `Spark ${version}, ${trial.job.kind === 'query' ? 'queries' : 'DStreams'}`;
      results.push({ group, name: `Spark ${version} ${name}`, ...judgement });
      appendFileSync(join(workspace(), 'verdicts.jsonl'), `${JSON.stringify(results.at(-1))}\n`);
      if (trial.mends) expect([judgement.spark, judgement.blockedBy], explain(judgement)).toEqual(['exact', undefined]);
      expect(['agrees', 'cannot tell, and says so'], explain(judgement)).toContain(judgement.ruling);
    });
  }
});
