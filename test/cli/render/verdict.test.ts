import { cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { outcomeOf, type Finding, type Outcome } from '../../../src/checkpoint/findings/finding.ts';
import { ckptHere } from '../../helpers/in-process.ts';
import { copyOfSample, samplePath } from '../../helpers/samples.ts';
import { scratch } from '../../helpers/scratch.ts';

test.for<[(Outcome | undefined)[], Outcome | undefined]>([
  [['wrong-result', undefined, 'fails'], 'fails'],
  [['wrong-result', undefined], undefined],
  [['wrong-result', 'wrong-result'], 'wrong-result'],
])('errors with the outcomes %j come to %s', ([outcomes, together]) => {
  const errors = outcomes.map((outcome): Finding => ({ code: 'log-gap', severity: 'error', message: '', outcome }));
  expect(outcomeOf([{ code: 'log-gap', severity: 'warning', message: '' }, ...errors])).toBe(together);
});

test('the verdict says what Spark would do', async () => {
  const job = copyOfSample('structured-kafka');
  rmSync(join(job, 'offsets/4'));
  expect((await ckptHere(['inspect', job])).stdout).toMatch(/^Not resumable:\s+\S+\nSpark would fail/);
});

test('inspect --all keeps the conditions, and takes the age from the newest batch', async () => {
  const top = scratch();
  cpSync(samplePath('structured-kafka'), join(top, 'query'), { recursive: true });
  for (const batch of [4, 5]) rmSync(join(top, `query/commits/${batch}`));
  cpSync(samplePath('scala-kafka'), join(top, 'dstream'), { recursive: true });
  const { json } = await ckptHere(['inspect', top, '--all', '--json']);
  expect(json.checkpoints[0].batchTime).toBe(new Date(1797864180000).toISOString());
  expect(json.checkpoints[1].batchTime).toBe(
    (await ckptHere(['inspect', join(top, 'query'), '--json'])).json.batchTime,
  );

  const { stdout } = await ckptHere(['inspect', top, '--all']);
  expect(stdout.match(/ \d+d /g), 'the samples are days old, and their copies are new').toHaveLength(2);
  const conditions: string[] = json.checkpoints.flatMap((each: { assumptions: string[] }) => each.assumptions);
  expect(conditions).not.toEqual([]);
  for (const condition of conditions) expect(stdout.replace(/\s+/g, ' ')).toContain(`* provided that ${condition}: `);
  expect(stdout).toContain('resumable*');
});
