import { pathUnder } from '../../../formats/address.ts';
import { percentDecode } from '../../../formats/query/logged-path.ts';
import type { Entry } from '../../../stores/store.ts';
import { CkptError } from '../../../support/errors.ts';
import { scanLogs } from '../../batch-log/file-logs.ts';
import { currentFiles } from '../../batch-log/log-folder.ts';
import { perPrefix, rootOf } from '../../batch-log/logged-folders.ts';
import type { InspectRequest } from '../../kinds/checkpoint.ts';
import { Snapshot } from '../../folder/snapshot.ts';
import { SINK_LOG } from '../../sink/read/data-files.ts';
import type { SeenFiles } from './seen-files.ts';
import { readUpstream, sinkLogIn, type Upstream } from './upstream.ts';

// Spark forgets a file once its logged time is `maxFileAge` behind the newest, and from then on skips it only for
// being too old. With a newer time on disk it is not, so it is read again: at once, or when it ages out.
const DEFAULT_MAX_FILE_AGE = 7 * 86_400_000;

export const ABSENT = 'it does not exist';

type Listing = ReadonlyMap<string, Entry>;

/** The files below an input folder, its log if it is a file sink, or why it cannot be listed. */
async function listInput(uri: string, reach: InspectRequest['reach']): Promise<Listing | Snapshot | string> {
  try {
    const tree = await reach?.(uri);
    if (!tree) return 'it is on a file system that this command does not name';
    return (await sinkLogIn(tree)) ?? new Map((await tree.list()).map((entry) => [`/${entry.path}`, entry]));
  } catch (error) {
    if (!(error instanceof CkptError) || error.code === 'interrupted') throw error;
    return error.code === 'not-found' ? ABSENT : error.message;
  }
}

/** A sink named like a partition, such as `lake/env=prod`, is known to its reader only by the folder above. */
function partitionsWithLogs(uri: string, listing: Listing): string[] {
  const logs = [...listing.keys()].filter((path) => path.includes(`/${SINK_LOG}/`));
  const folders = new Set(logs.map((path) => uri + path.slice(0, path.indexOf(`/${SINK_LOG}/`))));
  return [...folders].filter((folder) => rootOf(folder) === uri);
}

interface Touched {
  files: number;
  /** Those that Spark has already forgotten, at the default `maxFileAge`. */
  forgotten: number;
  /** The one whose time moved the furthest. */
  worst?: { uri: string; logged: number; now: number };
}

/** A file source's input folders, compared with its log. */
export interface Input {
  /** The log's folder. */
  path: string;
  /** Folders that could not be listed. */
  skipped: { uri: string; reason: string }[];
  /** How many could. */
  listed: number;
  /** Processed files whose time is newer than logged. */
  touched: Touched;
  /** Files that the next batch needs, and that are not there. */
  absent: { files: number; example: string };
  /** The folders that are the file sinks of other queries. */
  sinks: Upstream[];
}

/** Compares a source's log with its input. `replayed` says that the last planned batch has yet to be read. */
export async function readInput(
  snapshot: Snapshot,
  { source, folders, newest, faults }: SeenFiles,
  reach: InspectRequest['reach'],
  replayed: boolean,
): Promise<Input> {
  const listings = new Map<string, Listing>();
  const skipped: Input['skipped'] = [];
  const sinks: Upstream[] = [];
  for (const { uri } of folders) {
    if ([...listings.keys(), ...sinks.map((sink) => sink.uri)].some((above) => pathUnder(above, uri) !== undefined))
      continue;
    const listing = await listInput(uri, reach);
    if (typeof listing === 'string') skipped.push({ uri, reason: listing });
    // Where the input is another query's sink, Spark takes the times from that sink's log.
    else if (!(listing instanceof Snapshot)) listings.set(uri, listing);
    else if (faults.length === 0) sinks.push(await readUpstream(snapshot, source, uri, listing));
  }
  for (const uri of faults.length === 0 ? [...listings].flatMap((each) => partitionsWithLogs(...each)) : []) {
    const log = await listInput(uri, reach);
    if (log instanceof Snapshot) sinks.push(await readUpstream(snapshot, source, uri, log));
  }
  const touched: Touched = { files: 0, forgotten: 0 };
  const absent = { files: 0, example: '' };
  const input = { path: source.log.path, skipped, listed: folders.length - skipped.length, touched, absent, sinks };
  if (listings.size === 0) return input;

  const locate = perPrefix(
    (folder) => {
      for (const [uri, listing] of listings) {
        const below = pathUnder(uri, folder);
        if (below !== undefined) return { folder, below, listing };
      }
      return undefined;
    },
    [...listings.keys()],
  );
  await scanLogs(snapshot, currentFiles(source.log).files, 'source', (file) => {
    const pending = !file.compact && file.batch > (replayed ? source.from : source.to);
    return ({ path, measure: logged }) => {
      const { result, rest } = locate(path);
      if (!result) return undefined;
      const name = percentDecode(rest);
      const now = result.listing.get(result.below + name)?.modified;
      if (now === undefined && pending && absent.files++ === 0) absent.example = result.folder + name;
      if (now === undefined || Math.floor(now) <= logged) return undefined;
      touched.files++;
      if (logged < Math.max(newest, now) - DEFAULT_MAX_FILE_AGE) touched.forgotten++;
      if (!touched.worst || now - logged > touched.worst.now - touched.worst.logged) {
        touched.worst = { uri: result.folder + name, logged, now };
      }
      return undefined;
    };
  });
  return input;
}
