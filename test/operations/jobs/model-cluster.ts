import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, renameSync, writeFileSync } from 'node:fs';
import { onTestFinished, vi } from 'vitest';
import { stringify } from 'yaml';
import { scratch, writeFiles } from '../../helpers/scratch.ts';
import { rowsIn, runBatch } from './model-query.js';

const PROGRAM = `${import.meta.dirname}/model-query.js`;

/** `totals` reads the sink of `orders`, and keeps its checkpoint in its own sink. `clicks` has nothing to do with them. */
export const JOBS = {
  totals: { checkpoint: 'totals/out/_checkpoint', inputs: ['orders/out'], sink: 'totals/out' },
  orders: { checkpoint: 'orders/ck', inputs: ['inbox'], sink: 'orders/out' },
  clicks: { checkpoint: 'clicks/ck', inputs: ['clicks/in'], sink: 'clicks/out' },
};
type Name = keyof typeof JOBS;
const NAMES: Name[] = ['orders', 'totals', 'clicks'];

export const until = (condition: () => unknown) => vi.waitUntil(condition, { timeout: 60_000, interval: 20 });

/** Three model queries under a local folder. */
export class ModelCluster {
  readonly folder = scratch();
  readonly root = `${this.folder}/old`;
  readonly next = `${this.folder}/new/jobs`;
  readonly rows: string[] = [];

  constructor(batches = 3) {
    onTestFinished(() => this.endStarted());
    for (let batch = 0; batch < batches; batch++) this.feed().run();
  }

  /** What ckpt has started outlives it, and must not write while the folder is deleted. */
  private async endStarted() {
    const markers = NAMES.map((name) => `${this.next}/${name}.stop`).filter((path) => existsSync(`${path}.pid`));
    for (const marker of markers) writeFileSync(marker, '');
    await until(() => markers.every((path) => !existsSync(`${path}.pid`)));
  }

  feed(root = this.root) {
    const row = `row ${String(this.rows.length).padStart(3, '0')}`;
    this.rows.push(row);
    for (const input of ['inbox', 'clicks/in']) {
      writeFiles(`${root}/${input}`, { '.arriving': `${row}\n` });
      renameSync(`${root}/${input}/.arriving`, `${root}/${input}/${row}.txt`);
    }
    return this;
  }

  /** One batch of each. */
  run(root = this.root, names = NAMES) {
    for (const { checkpoint, inputs, sink } of names.map((name) => JOBS[name]))
      runBatch({ checkpoint: `${root}/${checkpoint}`, input: `${root}/${inputs[0]}`, sink: `${root}/${sink}` });
    return this;
  }

  rowsAt(root: string) {
    return Object.fromEntries(NAMES.map((name) => [name, rowsIn(`${root}/${JOBS[name].sink}`)]));
  }

  get everyRowOnce() {
    return Object.fromEntries(NAMES.map((name) => [name, this.rows]));
  }

  /** The job's entry with a `stop` and a `start`. */
  static live(name: Name) {
    const { checkpoint, inputs, sink } = JOBS[name];
    const folders = [checkpoint, inputs[0], sink, `${name}.stop`].map((path) => `{root}/${path}`);
    return { ...JOBS[name], stop: { marker: `${name}.stop` }, start: [process.execPath, PROGRAM, ...folders] };
  }

  /** Runs each job as a process. Gives their entries, and the names of those that have ended, in that order. */
  async launch() {
    const ended: Name[] = [];
    for (const name of NAMES) {
      const [program, ...words] = ModelCluster.live(name).start.map((word) => word.replace('{root}', this.root));
      const child = spawn(program, words, { stdio: 'inherit' }).on('exit', () => ended.push(name));
      onTestFinished(() => void child.kill('SIGKILL'));
      await once(child, 'spawn');
    }
    this.feed();
    await until(() =>
      NAMES.every((name) => existsSync(`${this.root}/${JOBS[name].checkpoint}/commits/${this.rows.length - 1}`)),
    );
    return { ended, jobs: Object.fromEntries(NAMES.map((name) => [name, ModelCluster.live(name)])) };
  }

  file(jobs: object = JOBS, more: object = {}) {
    writeFileSync(`${this.folder}/jobs.yaml`, stringify({ root: this.root, ...more, jobs }));
    return `${this.folder}/jobs.yaml`;
  }
}
