// What a job's checkpoint says of the folders that belong to it.
import { posix } from 'node:path';
import { rootOf } from '../../checkpoint/batch-log/logged-folders.ts';
import type { AnyInspection } from '../../checkpoint/kinds/index.ts';
import { formatAddress, parseAddress, pathUnder } from '../../formats/address.ts';
import { pinCheckpoint } from '../../pipeline/pin.ts';
import type { Session } from '../../pipeline/session.ts';
import { CkptError } from '../../support/errors.ts';

export interface RecordedJob {
  kind: 'dstream' | 'structured';
  /** A DStream job's name, or a query's id. */
  id: string | null;
  /** The newest: a query's batch id, or a DStream's batch time. */
  batch: number | null;
  /** For each file source, the folders that it has read. */
  sources: string[][];
  /** Where a DStream job saves files: a folder, or the start of each batch's folder name. */
  outputs: string[];
  /** All that a DStream job names, as it has written it and as the user would. */
  addresses: { written: string; uri: string }[];
}

const anyS3 = (uri: string): string => uri.replace(/^s3[an]:/i, 's3:');

/** As `pathUnder` without its first slash, where all of S3's schemes are one. */
export function below(folder: string, uri: string): string | undefined {
  return pathUnder(anyS3(folder), anyS3(uri))?.slice(1);
}

export function liesIn(uri: string, folders: readonly string[]): boolean {
  return folders.some((folder) => below(folder, uri) !== undefined);
}

export function outermost(uris: readonly string[]): string[] {
  return [...new Set(uris)].filter((uri) => !uris.some((other) => below(other, uri)));
}

/** Gives an address as the user would write it beside `known`: with its file system, in the same spelling. */
async function speller(session: Session, known: string): Promise<(uri: string) => string> {
  const { scheme, authority } = (await session.place(known)).location;
  const own = (await session.clusterAt(known))?.uri;
  return (uri) => {
    const address = parseAddress(uri);
    if (!address) return uri;
    // Nothing tells which NameNode a WebHDFS endpoint serves.
    const isImplied = address.scheme === '' || (address.scheme === 'hdfs' && scheme.endsWith('webhdfs'));
    const isHere = isImplied || liesIn(uri, [formatAddress({ scheme, authority, path: '' }), own ?? '']);
    return isHere ? `${scheme}://${authority}${address.path}` : uri;
  };
}

function sourcesOf(report: AnyInspection): string[][] {
  if (report.kind === 'structured')
    return report.sources.flatMap((source) => (source.type === 'files' ? [source.folders.map(({ uri }) => uri)] : []));
  if (report.kind !== 'dstream') return [];
  const named = report.sources.flatMap(({ kind, description }) => (kind === 'files' ? description : []));
  // A stream that names its folder by a relative path knows its recent files by their full address.
  const files = report.references.filter(({ role, uri }) => role === 'input' && !named.includes(uri));
  const fixed = named.filter(parseAddress).map((pattern) => pattern.replace(/\/[^/]*[*?[{].*/s, ''));
  return [...fixed, ...files.map(({ uri }) => posix.dirname(uri))].map((folder) => [folder]);
}

/** Undefined if no checkpoint can be read there. The checks say why. */
export async function readRecorded(session: Session, uri: string): Promise<RecordedJob | undefined> {
  try {
    const { checkpoint } = await pinCheckpoint(session, await session.tree(uri));
    const report = await checkpoint?.inspect({});
    if (!report || report.kind === 'file-sink') return undefined;
    const spelled = await speller(session, uri);
    const named = report.kind === 'dstream' ? report.references : [];
    return {
      kind: report.kind,
      id: report.kind === 'dstream' ? (report.job?.name ?? null) : report.queryId,
      batch: checkpoint?.position?.batch ?? null,
      sources: sourcesOf(report).map((folders) => outermost(folders.map((folder) => spelled(rootOf(folder))))),
      outputs: named.flatMap((each) => (each.role === 'output' ? spelled(each.uri) : [])),
      addresses: named.map((each) => ({ written: each.uri, uri: spelled(each.uri) })),
    };
  } catch (error) {
    if (!(error instanceof CkptError) || !['not-found', 'denied', 'malformed', 'unsupported'].includes(error.code))
      throw error;
    return undefined;
  }
}

/** A source that has read several folders side by side, such as one a day, most likely reads the one that holds them. */
export function inputsOf({ sources }: RecordedJob, checkpoint: string): { uri: string; isGuess: boolean }[] {
  const inputs = sources.flatMap((folders) => {
    let [parent = ''] = folders;
    const holdsAll = (): boolean => folders.every((folder) => liesIn(folder, [parent]));
    while (!holdsAll() && parseAddress(parent)?.path) parent = posix.dirname(parent);
    const isGuess = folders.length > 1 && !!parseAddress(parent)?.path && holdsAll() && !liesIn(checkpoint, [parent]);
    return (isGuess ? [parent] : folders).map((uri) => ({ uri, isGuess }));
  });
  const kept = outermost(inputs.map(({ uri }) => uri));
  return kept.map((uri) => ({ uri, isGuess: inputs.some((input) => input.uri === uri && input.isGuess) }));
}
