import { pathUnder } from '../../../formats/address.ts';
import { percentDecode } from '../../../formats/query/logged-path.ts';
import { pathsOf } from '../../../stores/tree.ts';
import { currentFiles } from '../../batch-log/log-folder.ts';
import { isDataFile, type Sink } from '../read/sink.ts';
import { joined, linesOf, loggedPathOf, type Lines } from './log-content.ts';

const MOST_NAMED = 100_000;

function linesNotIn(sink: Sink, other: Sink): Lines {
  const ofOther = new Set(currentFiles(other.log).files.map(({ path }) => path));
  const isShared = (path: string): boolean =>
    ofOther.has(path) && sink.snapshot.content(path) === other.snapshot.content(path);
  return joined(
    currentFiles(sink.log)
      .files.filter(({ path }) => !isShared(path))
      .map(({ path }) => linesOf(sink.snapshot, path)),
  );
}

/** The later log holds some of the earlier one's entries, in their order. */
async function takenOut(before: Sink, after: Sink): Promise<string[]> {
  const kept = (async function* () {
    for await (const some of linesNotIn(after, before)()) if (some.length > 0) yield some;
  })();
  const names: string[] = [];
  let next = (await kept.next()).value;
  let at = 0;
  for await (const some of linesNotIn(before, after)()) {
    for (const path of some.map(loggedPathOf)) {
      if (next && path === loggedPathOf(next[at] ?? '')) {
        if (++at === next.length) [next, at] = [(await kept.next()).value, 0];
      } else {
        // A copy, since a slice would keep its whole chunk of the log.
        const uri = Buffer.from(percentDecode(path)).toString();
        names.push(pathUnder(after.snapshot.uri, uri)?.slice(1) ?? uri);
      }
    }
    if (names.length >= MOST_NAMED) break;
  }
  await kept.return();
  return names.slice(0, MOST_NAMED);
}

/** The data files that the later log does not name. Where they were not listed: those that the earlier one did. */
export async function unloggedFiles(before: Sink, after: Sink): Promise<string[]> {
  if (before.snapshot.tree.logAlone) return takenOut(before, after);
  return pathsOf(before.snapshot.files).filter((path) => isDataFile(path) && !after.present.has(path));
}
