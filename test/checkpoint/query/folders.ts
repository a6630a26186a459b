import { mkdirSync, readdirSync, readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { CheckpointKind, InspectRequest, RewriteRequest } from '../../../src/checkpoint/kinds/checkpoint.ts';
import type { Inspection } from '../../../src/checkpoint/kinds/inspection.ts';
import type { Finding } from '../../../src/checkpoint/findings/finding.ts';
import { Snapshot } from '../../../src/checkpoint/folder/snapshot.ts';
import { structured } from '../../../src/checkpoint/query/index.ts';
import { fileSink } from '../../../src/checkpoint/sink/index.ts';
import { locate } from '../../../src/stores/location.ts';
import { openStore } from '../../../src/stores/open-store.ts';
import { folderTree } from '../../../src/stores/tree.ts';
import { samplePath } from '../../helpers/samples.ts';

export const OLD = 'hdfs://ip-172-31-45-105.ec2.internal:8020';
export const NEW = 'hdfs://new-master:8020';
export const OLD_INPUT = `${OLD}/user/hadoop/in put é`;
export const OLD_OUTPUT = `${OLD}/user/hadoop/out 100%`;

export async function treeAt(folder: string) {
  const location = await locate(folder);
  return folderTree(await openStore(location, {}), location.path);
}

/** Reaches local folders, as a command that was given one does. */
export const reachLocal = async (uri: string) => (uri.startsWith('file:') ? treeAt(uri) : undefined);

export async function listed(folder: string) {
  const tree = await treeAt(folder);
  return new Snapshot(tree, await tree.list());
}

export async function pin<Report extends Inspection>(kind: CheckpointKind<Report>, folder: string, live = false) {
  return kind.pin(await listed(folder), { live });
}

export const inspectQuery = async (folder: string, request: InspectRequest = {}) =>
  (await pin(structured, folder)).inspect(request);

export const rewriteQuery = async (folder: string, request: RewriteRequest) =>
  (await pin(structured, folder)).rewrite(request);

export const textOf = async (snapshot: Snapshot, path: string) => String(await snapshot.read(path, 2 ** 28));

async function save(snapshot: Snapshot, folder: string): Promise<string> {
  for (const { path } of snapshot.files) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), await snapshot.read(path, 2 ** 28));
  }
  return folder;
}

export const codesOf = ({ findings }: { findings: Finding[] }, severity = 'error') => [
  ...new Set(findings.filter((finding) => finding.severity === severity).map(({ code }) => code)),
];

export function editFile(path: string, edit: (text: string) => string | Buffer): void {
  writeFileSync(path, edit(readFileSync(path, 'utf8')));
}

/** The path of the one file in a folder whose name matches. */
export function fileLike(folder: string, pattern: RegExp): string {
  const names = readdirSync(folder).filter((name) => pattern.test(name));
  if (names.length === 0) throw new Error(`Nothing in ${folder} matches ${pattern}`);
  return join(folder, names.sort()[0]!);
}

export const entriesOf = (log: string) =>
  log
    .trim()
    .split('\n')
    .slice(1)
    .map((line) => JSON.parse(line));

export interface LocalQuery {
  checkpoint: string;
  input: string;
  output: string;
}

/** The sample `structured-files` moved into a local folder, with its sink and its twelve input files. */
export async function localQuery(folder: string): Promise<LocalQuery> {
  const [checkpoint, input, output] = ['checkpoint', 'in', 'out'].map((name) => join(folder, name));
  const map = [{ from: OLD_INPUT, to: `file://${input}` }];
  await save(
    (await rewriteQuery(samplePath('structured-files'), { address: `file://${checkpoint}`, map })).snapshot,
    checkpoint,
  );
  const sink = await pin(fileSink, samplePath('file-sink'));
  await save((await sink.rewrite({ address: `file://${output}` })).snapshot, output);

  mkdirSync(input);
  const logs = ['9.compact', '10', '11'].map((name) => readFileSync(join(checkpoint, 'sources/0', name), 'utf8'));
  for (const { path, timestamp, batchId } of logs.flatMap(entriesOf)) {
    const file = decodeURIComponent(path.slice('file://'.length));
    writeFileSync(file, `row ${String(batchId).padStart(3, '0')}\n`);
    // A little more, so that rounding cannot make it the one before.
    utimesSync(file, (timestamp + 0.25) / 1000, (timestamp + 0.25) / 1000);
  }
  return { checkpoint, input, output };
}
