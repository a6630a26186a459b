import { FileLogReader, type EntryVisitor, type FileLogKind } from '../../formats/query/file-log.ts';
import { percentDecode } from '../../formats/query/logged-path.ts';
import { cached } from '../../support/cached.ts';
import { CkptError } from '../../support/errors.ts';
import { count } from '../../support/units.ts';
import type { Finding } from '../findings/finding.ts';
import type { Content, Snapshot } from '../folder/snapshot.ts';
import { forEachLog, scanLog, type MappedLog } from './file-logs.ts';
import { unreadable } from './findings.ts';
import { currentFiles, withoutSidecar, type LogFolder } from './log-folder.ts';
import { FolderTally, rootOf, type TalliedFolder } from './logged-folders.ts';
import type { Relocated, Relocation } from './relocation.ts';

interface RewrittenLogs {
  replace: Map<string, Content>;
  /** Whether a path is one of the leftovers beside the logs, which hold old addresses and which Spark never reads. */
  omits: (path: string) => boolean;
  /** Examples of where the changed entries now point. */
  moved: TalliedFolder[];
  /** Examples of the entries that neither changed nor were named in a flag. */
  unmapped: TalliedFolder[];
  findings: Finding[];
}

function mappedLog(
  snapshot: Snapshot,
  path: string,
  kind: FileLogKind,
  relocation: Relocation,
  size: number,
): MappedLog {
  const newPath: EntryVisitor = (entry) => {
    const { result, rest } = relocation.entry(entry.path);
    return result.logged === undefined ? undefined : result.logged + rest;
  };
  async function* chunks(): AsyncGenerator<Buffer> {
    const reader = new FileLogReader(kind, newPath);
    for await (const text of reader.read((await snapshot.open(path)).chunks)) if (text !== '') yield Buffer.from(text);
    if (reader.fault) {
      throw new CkptError('malformed', `${snapshot.uri}/${path} has changed meanwhile, and ${reader.fault.reason}`, {
        hint: 'Run the command again once nothing else writes there.',
      });
    }
  }
  return {
    size,
    open: () => Promise.resolve({ chunks: chunks() }),
    scan: (visit) =>
      scanLog(snapshot, path, kind, (entry) => visit({ path: newPath(entry) ?? entry.path, measure: entry.measure })),
  };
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
    // Counted apart, since nothing changes in a file that turns out to be unreadable.
    const counts = new Map<string, { example: Relocated; times: number }>();
    const counters = new WeakMap<Relocated, { times: number }>();
    const counterFor = (relocated: Relocated, rest: string): { times: number } => {
      const { from, to, settled, replacements } = relocated;
      const file = (to ?? from) + percentDecode(rest);
      const folder = Buffer.from(file.slice(0, file.lastIndexOf('/'))).toString();
      if (to === undefined) {
        if (!settled) unmapped.add(rootOf(folder), path);
        return { times: 0 };
      }
      moved.add(rootOf(folder), path);
      return cached(counts, JSON.stringify(replacements), () => ({ example: relocated, times: 0 }));
    };
    const size = await scanLog(snapshot, path, kind, (entry) => {
      const { result, rest } = relocation.entry(entry.path);
      let counter = counters.get(result);
      if (!counter) counters.set(result, (counter = counterFor(result, rest)));
      counter.times++;
      return result.logged === undefined ? undefined : result.logged + rest;
    });
    if (typeof size !== 'number') return [unreadable({ path, fault: size }, current.has(file) ? 'error' : 'warning')];
    for (const { example, times } of counts.values()) relocation.record(example, times);
    if (counts.size > 0) replace.set(path, mappedLog(snapshot, path, kind, relocation, size));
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
