import { FileLogReader, type FileLogKind } from '../../formats/structured/file-log.ts';
import { CkptError } from '../../support/errors.ts';
import { count } from '../../support/units.ts';
import type { Finding } from '../findings.ts';
import type { Content, Snapshot, StreamedContent } from '../snapshot.ts';
import { FolderTally, forEachLog, partitionParents, scanLog, type TalliedFolder } from './file-logs.ts';
import { currentFiles, unreadable, withoutSidecar, type LogFolder } from './log-folder.ts';
import type { Relocated, Relocation } from './relocation.ts';

export interface RewrittenLogs {
  replace: Map<string, Content>;
  /** Whether a path is one of the leftovers beside the logs, which hold old addresses and which Spark never reads. */
  omits: (path: string) => boolean;
  /** Where the changed entries now point. */
  moved: TalliedFolder[];
  /** The entries that neither changed nor were named in a flag. */
  unmapped: TalliedFolder[];
  findings: Finding[];
}

function streamed(
  snapshot: Snapshot,
  path: string,
  kind: FileLogKind,
  relocation: Relocation,
): StreamedContent['open'] {
  async function* chunks(): AsyncGenerator<Buffer> {
    const reader = new FileLogReader(kind, (entry) => {
      const { result, rest } = relocation.entry(entry.path);
      return result.logged === undefined ? undefined : result.logged + rest;
    });
    for await (const text of reader.read((await snapshot.open(path)).chunks)) if (text !== '') yield Buffer.from(text);
    if (reader.fault) {
      throw new CkptError('malformed', `${snapshot.uri}/${path} has changed meanwhile, and ${reader.fault.reason}`, {
        hint: 'Run the command again once nothing else writes there.',
      });
    }
  }
  return () => Promise.resolve({ chunks: chunks() });
}

/** Maps every file of the logs, superseded ones too. This pass only counts: the content is made when it is read. */
export async function rewriteLogs(
  snapshot: Snapshot,
  logs: readonly LogFolder[],
  kind: FileLogKind,
  relocation: Relocation,
): Promise<RewrittenLogs> {
  const replace = new Map<string, Content>();
  const [moved, unmapped] = [new FolderTally(), new FolderTally()];
  const current = new Set(logs.flatMap((log) => currentFiles(log).files));

  const files = logs.flatMap((log) => log.files);
  const findings = await forEachLog(snapshot, files, async (file): Promise<Finding[]> => {
    const { path } = file;
    // Keyed by rule, so that nothing is counted for a file that turns out to be unreadable.
    const counts = new Map<string, { example: Relocated; times: number }>();
    const roots = new WeakMap<Relocated, { root: string; rule: string }>();
    const size = await scanLog(snapshot, path, kind, (entry) => {
      const { result, rest } = relocation.entry(entry.path);
      let known = roots.get(result);
      if (!known) {
        known = {
          root: partitionParents(result.to ?? result.from).at(-1) ?? '',
          rule: JSON.stringify(result.replacements),
        };
        roots.set(result, known);
      }
      if (result.logged === undefined) {
        if (!result.settled) unmapped.add(known.root, path);
        return undefined;
      }
      moved.add(known.root, path);
      const counted = counts.get(known.rule);
      if (counted) counted.times++;
      else counts.set(known.rule, { example: result, times: 1 });
      return result.logged + rest;
    });
    if (typeof size !== 'number') return [unreadable(path, size, current.has(file) ? 'error' : 'warning')];
    for (const { example, times } of counts.values()) relocation.record(example, times);
    if (counts.size > 0) replace.set(path, { size, open: streamed(snapshot, path, kind, relocation) });
    return [];
  });

  const changed = logs.filter((log) => log.files.some((file) => replace.has(file.path)));
  const leftovers = new Set(changed.flatMap((log) => log.others));
  const [first] = leftovers;
  if (first !== undefined) {
    findings.push([
      {
        code: 'stray-file',
        severity: 'info',
        message: `Left out ${count(leftovers.size, 'file')} beside the logs that Spark never reads, such as ${first}.`,
        path: first,
        hint: 'Nothing needs doing: such files are unfinished writes or saved copies, and hold the old addresses.',
      },
    ]);
  }
  return {
    replace,
    omits: (path) => leftovers.has(withoutSidecar(path)),
    moved: moved.folders,
    unmapped: unmapped.folders,
    findings: findings.flat(),
  };
}
