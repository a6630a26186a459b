// Two chained queries in one of several layouts, with all that a user could do to them.
import { existsSync, mkdirSync, readdirSync, renameSync, utimesSync } from 'node:fs';
import { expect } from 'vitest';
import { ckptHere } from '../../helpers/in-process.ts';
import { fingerprint, scratch, writeFiles } from '../../helpers/scratch.ts';
import { setFaults } from '../faulty-stores.ts';

export interface Query {
  checkpoint: string;
  input: string;
  sink: string;
}

/** Spark, or a model of it. A row is a line of text. */
export interface Engine {
  run: (query: Query) => unknown;
  rowsIn: (sink: string) => string[] | Promise<string[]>;
  /** Whether a query gets as far as its first batch, without changing a file. */
  starts: (query: Query) => boolean | Promise<boolean>;
}

/** Spark starts afresh without offsets, and fails if the newest lack the ones before them. */
export function looksStartable({ checkpoint }: Query): boolean {
  const names = existsSync(`${checkpoint}/offsets`) ? readdirSync(`${checkpoint}/offsets`) : [];
  const batches = names.map(Number).filter((batch) => batch >= 0);
  return batches.length === 0 || batches.includes(Math.max(0, Math.max(...batches) - 1));
}

export const LAYOUTS = {
  apart: { checkpoint: 'ck', sink: 'out' },
  'checkpoint in output': { checkpoint: 'out/_checkpoint', sink: 'out' },
  'output in checkpoint': { checkpoint: 'ck', sink: 'ck/out' },
  'one folder': { checkpoint: 'out', sink: 'out' },
};
export type Layout = keyof typeof LAYOUTS;

/** The number of a write, or the first call that fits, such as `remove /a/b`. */
export type Kill = number | RegExp;

const errorsOf = ({ json }) => (json.findings ?? []).filter(({ severity }) => severity === 'error');

export class World {
  readonly folder = scratch();
  readonly repository = `${this.folder}/backups`;
  /** Every row that has arrived. */
  readonly rows: string[] = [];
  /** Something has been damaged, or taken from under the job, and may rightly be objected to. */
  isHarmed = false;
  /** The reader stays behind at a move. */
  hasReader = true;
  lastOriginals: string | undefined;
  private moves = 0;

  constructor(
    readonly engine: Engine,
    private readonly layout: Layout,
    /** ckpt writes as it does on S3. */
    private readonly withoutRename: boolean,
  ) {}

  get root() {
    return `${this.folder}/cluster-${this.moves}`;
  }

  queryAt(root: string): Query {
    const { checkpoint, sink } = LAYOUTS[this.layout];
    return { checkpoint: `${root}/${checkpoint}`, input: `${root}/in`, sink: `${root}/${sink}` };
  }

  get writer() {
    return this.queryAt(this.root);
  }

  get reader(): Query {
    return { checkpoint: `${this.root}/reader/ck`, input: this.writer.sink, sink: `${this.root}/reader/out` };
  }

  get nextRoot() {
    return `${this.folder}/cluster-${this.moves + 1}`;
  }

  arriveAtNextRoot() {
    this.moves++;
    [this.hasReader, this.lastOriginals] = [false, undefined];
  }

  /** Each file has a second of its own, as Spark orders its input by time. */
  feed() {
    const row = `row-${String(this.rows.length).padStart(3, '0')}`;
    const time = Date.now() / 1000 - 1000 + this.rows.push(row);
    writeFiles(this.writer.input, { [`${row}.txt`]: `${row}\n` });
    utimesSync(`${this.writer.input}/${row}.txt`, time, time);
  }

  /** What `cleanSource` does, to the files of the batches that have been committed. */
  archiveInput() {
    mkdirSync(`${this.folder}/archive`, { recursive: true });
    for (const name of readdirSync(this.writer.input))
      renameSync(`${this.writer.input}/${name}`, `${this.folder}/archive/${name}`);
  }

  inspect({ checkpoint, sink }: Query) {
    return ckptHere(['inspect', checkpoint, '--sink', sink, '--deep', '--json']);
  }

  /** Runs a command that writes, killed at that write if one is given, and then finishes it as ckpt advises. */
  async change(args: string[], killAt?: Kill, written: Query = this.writer) {
    const before = this.files();
    const { withoutRename } = this;
    const crash = (at?: number) => setFaults({ withoutRename, at, kind: 'crash', lands: (at ?? 0) % 2 === 1 });
    if (killAt instanceof RegExp)
      setFaults({ withoutRename, before: ({ method, path }) => void (killAt.test(`${method} ${path}`) && crash(0)) });
    else crash(killAt);
    let result = await ckptHere([...args, '--json']);
    setFaults({ withoutRename });
    if (result.json.error?.message === 'An injected fault') result = await this.finish(args, written, before);
    else if (result.code !== 0)
      expect(this.files(), `exit ${result.code} of ${args.join(' ')} has changed a folder`).toEqual(before);
    expect([0, 3, 4], `${args.join(' ')}\n${result.text}`).toContain(result.code);
    return result;
  }

  /** If ckpt calls the query resumable, it runs, and the sink must then hold every row once. */
  async runIfResumable(query: Query): Promise<boolean> {
    const verdict = existsSync(`${query.checkpoint}/offsets`) ? await this.inspect(query) : undefined;
    if (verdict && verdict.code !== 0) return false;
    await this.engine.run(query);
    expect(await this.engine.rowsIn(query.sink), `the rows in ${query.sink}`).toEqual(this.rows);
    return true;
  }

  /** The fixes that `inspect` offers, until it has none. */
  async followFixes(query: Query) {
    for (let round = 0; round < 3; round++) {
      const command = errorsOf(await this.inspect(query)).find(({ fix }) => fix?.command[0] === 'ckpt')?.fix.command;
      if (!command || (await this.change(command.slice(1), undefined, query)).code !== 0) return;
    }
  }

  private files() {
    const isOfARun = (path: string) => /\.ckpt-|^backups/.test(path);
    return Object.fromEntries(
      Object.entries(fingerprint(this.folder)).filter(([path, hash]) => !isOfARun(path) && hash !== 'folder'),
    );
  }

  private async finish(args: string[], written: Query, before: Record<string, string>) {
    const own = (files: object) => Object.entries(files).filter(([path]) => !path.includes('_ckpt_incomplete'));
    const isUntouched = JSON.stringify(own(this.files())) === JSON.stringify(own(before));
    const isYetToCome = !existsSync(written.checkpoint) || own(fingerprint(written.checkpoint)).length === 0;
    if (isUntouched || isYetToCome) return this.again(args);
    const errors = errorsOf(await this.inspect(written));
    const unfinished = errors.find(({ code }) => code === 'incomplete-copy');
    if (await this.engine.starts(written)) {
      const others = errors.filter((finding) => finding.code !== 'incomplete-copy');
      if (!this.isHarmed) expect(others, `Spark would start on a half-changed job after ${args.join(' ')}`).toEqual([]);
    } else expect(unfinished, `nothing tells of the killed ${args.join(' ')}`).toBeDefined();
    if (unfinished) expect(unfinished.fix?.command).toEqual(['ckpt', ...args, '--json']);
    return this.again(args);
  }

  /** A run that lost only its last answer has finished, and its destination is rightly refused. */
  private async again(args: string[]) {
    const result = await ckptHere([...args, '--json']);
    if (result.json.error?.code === 'occupied' && args[0] === 'migrate') return { ...result, code: 0 };
    expect(result.code, `the rerun of ${args.join(' ')}\n${result.text}`).toBe(0);
    return result;
  }
}
