// The changes to a sink's log that take entries out, or put those of another sink in. No data file is ever deleted.
import { pathUnder } from '../../../formats/address.ts';
import { percentDecode } from '../../../formats/query/logged-path.ts';
import { CkptError } from '../../../support/errors.ts';
import { count, formatTime } from '../../../support/units.ts';
import { edited, untouched, type Amendment } from '../../amend/amendment.ts';
import { nameBatches } from '../../batch-log/findings.ts';
import { currentFiles, lastBatch } from '../../batch-log/log-folder.ts';
import { perFolder } from '../../batch-log/logged-folders.ts';
import { blocks } from '../../findings/finding.ts';
import type { Content } from '../../folder/snapshot.ts';
import { inspectSink } from '../inspect.ts';
import type { Sink } from '../read/sink.ts';
import { joined, kept, lineFor, linesOf, loggedPathOf, loggedTimeOf, logOf } from './log-content.ts';
import { dataFilesWhere } from '../read/data-files.ts';

export function rewindSink({ snapshot, log }: Sink, batch: number): Amendment {
  const remove = log.files.filter((file) => file.batch > batch).map(({ path }) => path);
  if (remove.length === 0) return untouched(snapshot);
  const batches = nameBatches([[batch + 1, lastBatch(log) ?? 0]]);
  const steps = [
    `Take ${batches} out of the log of ${snapshot.uri}. Spark writes those rows again, and Spark's readers see them once.`,
  ];
  return { snapshot: edited(snapshot, { remove }), steps, findings: [] };
}

async function dropEntries(
  { snapshot, log, faults }: Sink,
  drops: (line: string) => boolean,
  which: string,
): Promise<Amendment> {
  const replace = new Map<string, Content>();
  let dropped = 0;
  for (const { path } of faults.length > 0 ? [] : currentFiles(log).files) {
    let seen = 0;
    const content = await logOf(kept(linesOf(snapshot, path), (line) => ++seen > 0 && !drops(line)));
    dropped += seen - content.entries;
    if (seen > content.entries) replace.set(path, content);
  }
  const steps = [
    `Take ${count(dropped, 'file')} ${which} out of the log of ${snapshot.uri}. Spark's readers no longer see their rows.`,
  ];
  return { snapshot: edited(snapshot, { replace }), steps: dropped > 0 ? steps : [], findings: [] };
}

export function dropMissing(sink: Sink): Promise<Amendment> {
  const foldersOf = perFolder((folder) => sink.roots.flatMap(({ uri }) => pathUnder(uri, folder) ?? []));
  const isGone = (line: string): boolean => {
    const { result: folders, rest } = foldersOf(loggedPathOf(line));
    return !folders.some((folder) => sink.present.has((folder + percentDecode(rest)).slice(1)));
  };
  return dropEntries(sink, isGone, 'that are gone');
}

export function pruneBefore(sink: Sink, time: number): Promise<Amendment> {
  return dropEntries(sink, (line) => loggedTimeOf(line) < time, `from before ${formatTime(time)}`);
}

/** Spark's readers look only in the folder that they are given, so the other's files are copied into it. */
export async function mergeSink(sink: Sink, other: Sink, root: string): Promise<Amendment> {
  const { snapshot } = sink;
  const [first] = currentFiles(sink.log).files;
  const { findings } = await inspectSink(other, {});
  if (!first || !other.log.files.length || blocks(findings)) {
    const problem = findings[0]?.message ?? `${(first ? other : sink).snapshot.uri} has no log.`;
    throw new CkptError('refused', `The sinks cannot be merged: ${problem}`, { hint: 'Repair each of them first.' });
  }
  const files = await dataFilesWhere(other.snapshot, ({ path }) => other.present.has(path));
  const clash = files.find(({ path, size }) => (sink.data.sizeOf(path) ?? size) !== size);
  if (clash)
    throw new CkptError('occupied', `Both sinks have a file ${clash.path}, of different sizes`, {
      hint: 'Check which is right.',
    });
  const added = files.filter(({ path }) => !sink.present.has(path));
  if (added.length === 0) return untouched(snapshot);
  const copied = added.filter(({ path }) => sink.data.sizeOf(path) === undefined);
  const replace = new Map<string, Content>(
    copied.map(({ path, size }) => [path, { size, open: () => other.snapshot.open(path) }]),
  );
  replace.set(
    first.path,
    await logOf(joined([() => [added.map((file) => lineFor(root, file))], linesOf(snapshot, first.path)])),
  );
  const steps = [
    `Add ${count(added.length, 'file')} of ${other.snapshot.uri} to ${first.path}, and copy ${copied.length} of them into ${snapshot.uri}.`,
  ];
  return { snapshot: edited(snapshot, { replace }), steps, findings: [] };
}
