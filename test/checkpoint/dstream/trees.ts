import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join, posix } from 'node:path';
import { readGeneration, type Generation } from '../../../src/checkpoint/dstream/read/generation.ts';
import { dstream } from '../../../src/checkpoint/dstream/index.ts';
import { layoutOf } from '../../../src/checkpoint/dstream/read/layout.ts';
import { putSetting } from '../../../src/checkpoint/dstream/rewrite/settings.ts';
import type { InspectRequest, RewriteRequest } from '../../../src/checkpoint/kinds/checkpoint.ts';
import type { Finding } from '../../../src/checkpoint/findings/finding.ts';
import { Snapshot } from '../../../src/checkpoint/folder/snapshot.ts';
import { compress, decompress, detectCodec } from '../../../src/formats/compression/index.ts';
import { writeJava, type Value } from '../../../src/formats/java/index.ts';
import { openBytes } from '../../../src/stores/content.ts';
import type { ByteRange, Entry } from '../../../src/stores/store.ts';
import type { Tree } from '../../../src/stores/tree.ts';
import { CkptError } from '../../../src/support/errors.ts';
import { string } from '../../formats/java/build.ts';
import { sampleNames, samplePath } from '../../helpers/samples.ts';

export const OLD_NAMENODE = 'hdfs://ip-172-31-45-105.ec2.internal:8020';
export const OLD = `${OLD_NAMENODE}/user/hadoop/checkpoint`;
export const NEW_NAMENODE = 'hdfs://new-master:8020';
export const NEW = `${NEW_NAMENODE}/streaming/job`;

export const dstreamSamples = () =>
  sampleNames().filter((name) => readdirSync(samplePath(name)).some((file) => file.startsWith('checkpoint-')));

export const unpack = (bytes: Buffer) => decompress(detectCodec(bytes)!, bytes, Infinity);

/** A checkpoint in memory, to damage at will. */
export class TestTree implements Tree {
  uri = 'file:///backup';
  /** Sizes to list instead of the real ones, as HDFS does for an open file. */
  listedSizes = new Map<string, number>();
  emptyFolders: string[] = [];
  /** Runs before each read, as a running job would. */
  beforeOpen: (path: string) => void = () => {};

  constructor(public files = new Map<string, Buffer>()) {}

  static sample(name: string) {
    const root = samplePath(name);
    const paths = readdirSync(root, { recursive: true, encoding: 'utf8' }).filter((path) =>
      statSync(join(root, path)).isFile(),
    );
    return new TestTree(new Map(paths.map((path) => [path, readFileSync(join(root, path))])));
  }

  static async of(snapshot: Snapshot) {
    const tree = new TestTree(
      await snapshot.readAll(
        snapshot.files.map(({ path }) => path),
        Infinity,
      ),
    );
    tree.emptyFolders = snapshot.entries.filter(({ kind }) => kind === 'directory').map(({ path }) => path);
    return tree;
  }

  private entries(): Entry[] {
    const folders = new Set([...this.emptyFolders, ...[...this.files.keys()].map((path) => posix.dirname(path))]);
    for (const folder of folders) folders.add(posix.dirname(folder));
    folders.delete('.');
    const entry = (path: string, kind: Entry['kind'], size: number) => ({ path, kind, size, modified: 0 });
    return [
      ...[...folders].map((path) => entry(path, 'directory', 0)),
      ...[...this.files].map(([path, bytes]) => entry(path, 'file', this.listedSizes.get(path) ?? bytes.length)),
    ].sort((left, right) => (left.path < right.path ? -1 : 1));
  }

  async list() {
    return this.entries();
  }

  async open(path: string, range?: ByteRange) {
    this.beforeOpen(path);
    if (!this.files.has(path)) throw new CkptError('not-found', `${path} does not exist`);
    return openBytes(this.get(path), range);
  }

  expectReads() {}

  get(path: string) {
    return this.files.get(path)!;
  }

  paths(pattern: RegExp) {
    return [...this.files.keys()].filter((path) => pattern.test(path)).sort();
  }

  get generations() {
    return layoutOf(this.entries()).generations.map(({ path }) => path);
  }

  get metadataLog() {
    return this.paths(/^receivedBlockMetadata/)[0];
  }

  get dataLog() {
    return this.paths(/^receivedData/)[0];
  }

  /** Keeps the first `length` bytes of a file; a negative length counts from its end. */
  cut(path: string, length: number) {
    this.files.set(path, this.get(path).subarray(0, length));
  }

  remove(prefix: string) {
    for (const path of this.files.keys()) if (path.startsWith(prefix)) this.files.delete(path);
  }

  async generation(path = this.generations[0]) {
    return (await readGeneration(this.uri, path, this.get(path))) as Generation;
  }

  async editGeneration(edit: (generation: Generation) => void) {
    const generation = await this.generation();
    edit(generation);
    this.files.set(generation.file, await compress(generation.codec, writeJava(generation.java)));
  }

  saveSettings(settings: Record<string, string>) {
    return this.editGeneration((generation) => {
      for (const [key, value] of Object.entries(settings)) putSetting(generation, key, value);
    });
  }

  /** Makes a value a part of the newest generation, as if a closure had captured it. */
  capture(value: Value) {
    return this.editGeneration(({ root }) => {
      const { descriptor, values } = root.data.at(-1)!;
      descriptor.fields.push({ code: 'L', name: 'captured', type: string('Ljava/lang/Object;') });
      values.push(value);
    });
  }

  async pin(live = false) {
    return dstream.pin(new Snapshot(this, this.entries()), { live });
  }

  async inspect(request: InspectRequest = { at: OLD }) {
    return (await this.pin()).inspect(request);
  }

  async rewrite(request: Partial<RewriteRequest> = {}) {
    const rewritten = await (await this.pin()).rewrite({ address: NEW, ...request });
    return { ...rewritten, tree: await TestTree.of(rewritten.snapshot) };
  }

  /** The folder of the newest saved RDD. */
  async newestState() {
    return (await this.inspect()).state.at(-1)!.path!;
  }
}

/** `error missing-state` for each finding that is more than information. */
export const verdict = ({ findings }: { findings: Finding[] }) =>
  findings.filter(({ severity }) => severity !== 'info').map(({ severity, code }) => `${severity} ${code}`);
