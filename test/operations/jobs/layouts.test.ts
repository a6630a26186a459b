import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { checkJobs, moveJobs, rewindJobs } from '../../../src/index.ts';
import { skipPauses } from '../../helpers/clock.ts';
import { fingerprint, scratch, writeFiles } from '../../helpers/scratch.ts';
import { faults, setFaults, useFaultyStores } from '../../pipeline/faulty-stores.ts';
import { rowsIn, runBatch } from './model-query.js';
import { IS_WIDE } from '../../helpers/breadth.ts';

useFaultyStores();
skipPauses();

/** Each job is written as `CHECKPOINT INPUT SINK`, writers first. */
class Chain {
  readonly folder = scratch();
  readonly root = `${this.folder}/old`;
  readonly to = `${this.folder}/new`;
  readonly file = `${this.folder}/jobs.json`;
  private readonly rows: string[] = [];
  private readonly jobs: { checkpoint: string; inputs: string[]; sink: string }[];

  constructor(layout: string[]) {
    const folders = layout.map((job) => job.split(' '));
    this.jobs = folders.map(([checkpoint, inputs, sink]) => ({ checkpoint, inputs: inputs.split(','), sink }));
    writeFileSync(this.file, JSON.stringify({ root: this.root, jobs: { ...this.jobs } }));
    for (const input of this.jobs[0].inputs) mkdirSync(`${this.root}/${input}`, { recursive: true });
    for (let batch = 0; batch < 2; batch++) this.runBatch(this.root);
  }

  runBatch(root: string) {
    const row = `row${this.rows.length}`;
    this.rows.push(row);
    writeFiles(`${root}/${this.jobs[0].inputs[0]}`, { [row]: row });
    for (const { checkpoint, inputs, sink } of this.jobs)
      runBatch({ checkpoint: `${root}/${checkpoint}`, input: join(root, inputs[0]), sink: `${root}/${sink}` });
  }

  expectEveryRowOnce(root: string) {
    this.runBatch(root);
    for (const { sink } of this.jobs) expect(rowsIn(`${root}/${sink}`), sink).toEqual(this.rows);
  }
}

test.for([
  ['two jobs on one input', ['a/ck in a/out', 'b/ck in b/out']],
  ['an input that has had no file', ['a/ck in,empty a/out', 'b/ck a/out b/out']],
  ['a sink that is its checkpoint too', ['a in a', 'b/ck a b/out']],
  ['a sink that is named like a partition', ['a/ck in lake/env=prod', 'b/ck lake/env=prod b/out']],
  ['a sink and a checkpoint in a checkpoint', ['a in a/out', 'a/b a/out b']],
  ['everything in the input', ['_a . _out', '_b/ck _out _b/out']],
  ['a chain that forks', ['a/ck in a/out', 'b/ck a/out b/out', 'c/ck a/out c/out', 'd/ck c/out d/out']],
] as const)('%s: check, move and rewind raise no alarm, and keep each row once', async ([, layout]) => {
  const chain = new Chain([...layout]);
  const { file, to } = chain;
  const expectNoAlarm = ({ findings }) => expect(findings.filter(({ severity }) => severity !== 'info')).toEqual([]);
  expectNoAlarm(await checkJobs({ file }));
  expectNoAlarm(await moveJobs({ file, to }));
  rmSync(chain.root, { recursive: true });
  chain.expectEveryRowOnce(to);
  expectNoAlarm(await rewindJobs({ file, root: to, name: '0', toBatch: 0 }));
  chain.expectEveryRowOnce(to);
});

const STRIDE = IS_WIDE ? 1 : 13;

test.for([
  ['move', true],
  ['move', false],
  ['rewind', true],
  ['rewind', false],
] as const)('a %s that crashes at some write is finished by a second run (renames: %s)', async ([command, renames]) => {
  for (let at = 1; ; at += STRIDE) {
    const chain = new Chain(['a/ck in a/out', 'b/_ck a/out b']);
    const { file, root, to } = chain;
    const before = fingerprint(root);
    const run = () => (command === 'move' ? moveJobs({ file, to }) : rewindJobs({ file, name: '0', toBatch: 0 }));
    setFaults({ at, kind: 'crash', lands: at % 2 === 0, withoutRename: !renames });
    await run().catch((error) => expect(error.message).toBe('An injected fault'));
    if (faults.changes < at) return expect(at).toBeGreaterThan(20);
    setFaults({ withoutRename: !renames });
    const report = await run();
    expect(report.status, `write ${at}: ${JSON.stringify(report)}`).toMatch(/done|unchanged/);
    if (command === 'move') expect(fingerprint(root)).toEqual(before);
    chain.expectEveryRowOnce(command === 'move' ? to : root);
  }
});
