import { copyFileSync, readdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';

const byNumber = (a: string, b: string) => Number(a.match(/(\d+)\D*$/)![1]) - Number(b.match(/(\d+)\D*$/)![1]);

function find(root: string, pattern: RegExp): string[] {
  const paths = readdirSync(root, { recursive: true, encoding: 'utf8' }).filter((path) => pattern.test(path));
  if (paths.length === 0) throw new Error(`Nothing in ${root} matches ${pattern}`);
  return paths.map((path) => join(root, path)).sort(byNumber);
}

const generations = (root: string) => find(root, /^checkpoint-\d+(\.bk)?$/);
const newestGeneration = (root: string) => find(root, /^checkpoint-\d+$/).at(-1)!;
const newestState = (root: string) => find(root, /rdd-\d+$/).at(-1)!;
const dataLog = (root: string) => find(root, /^receivedData\/0\/log-\d+-\d+$/).at(-1)!;
const metadataLog = (root: string) => find(root, /^receivedBlockMetadata\/log-\d+-\d+$/).at(-1)!;

const remove = (path: string) => rmSync(path, { recursive: true });
const halve = (path: string) => truncateSync(path, statSync(path).size >> 1);
const shorten = (path: string) => truncateSync(path, statSync(path).size - 5);
const duplicate = (path: string, suffix: string) => copyFileSync(path, path + suffix);

function cutLastRecord(log: string, bytesKept: number): void {
  const bytes = readFileSync(log);
  let last = 0;
  for (let at = 0; at < bytes.length; at += 4 + bytes.readInt32BE(at)) last = at;
  truncateSync(log, last + bytesKept);
}

/** A well-formed Hadoop sidecar (magic, chunk size, a CRC for each chunk) whose sums are all wrong. */
function addStaleSidecar(path: string): void {
  const sums = Buffer.alloc(4 * Math.ceil(statSync(path).size / 512), 1);
  const header = Buffer.from('crc\0\0\0\x02\0', 'latin1');
  writeFileSync(join(dirname(path), `.${basename(path)}.crc`), Buffer.concat([header, sums]));
}

/**
 * Ways to damage a local copy of a killed job's checkpoint. test/cluster/dstream/observe-damage.ts shows what Spark
 * makes of each, and damage.test.ts holds ckpt's verdict to that.
 */
export const DAMAGES = {
  none: () => {},
  'newest generation torn': (root) => halve(newestGeneration(root)),
  'all generations torn': (root) => generations(root).forEach(halve),
  'all generations gone': (root) => generations(root).forEach(remove),
  'newest rdd-N gone': (root) => remove(newestState(root)),
  'first part gone': (root) => remove(join(newestState(root), 'part-00000')),
  'last part gone': (root) => remove(join(newestState(root), 'part-00001')),
  'part cut short': (root) => halve(join(newestState(root), 'part-00000')),
  'partitioner gone': (root) => remove(join(newestState(root), '_partitioner')),
  'data log cut short': (root) => shorten(dataLog(root)),
  'data log gone': (root) => remove(dataLog(root)),
  'metadata log empty': (root) => truncateSync(metadataLog(root), 0),
  'metadata log gone': (root) => remove(dirname(metadataLog(root))),
  'metadata log cut in a length': (root) => cutLastRecord(metadataLog(root), 2),
  'metadata log cut in a record': (root) => cutLastRecord(metadataLog(root), 100),
  'stray checkpoint-1.orig': (root) => copyFileSync(newestGeneration(root), join(root, 'checkpoint-1.orig')),
  'stray checkpoint-N.orig': (root) => duplicate(newestGeneration(root), '.orig'),
  'stray checkpoint-N-copy': (root) => duplicate(newestGeneration(root), '-copy'),
  'stray log-N-M.bak': (root) => duplicate(metadataLog(root), '.bak'),
  'stray part-00000.bak': (root) => duplicate(join(newestState(root), 'part-00000'), '.bak'),
  'stale sidecar of the newest generation': (root) => addStaleSidecar(newestGeneration(root)),
  'stale sidecar of a part': (root) => addStaleSidecar(join(newestState(root), 'part-00000')),
  'stale sidecar of the metadata log': (root) => addStaleSidecar(metadataLog(root)),
} satisfies Record<string, (root: string) => void>;

export type Damage = keyof typeof DAMAGES;
