// A file stream counts a recent file again unless it remembers that file exactly as it now lists it. So the folder and
// the remembered files move together, whichever of them a rule names.
import { posix } from 'node:path';
import { formatAddress, parseAddress, pathUnder } from '../../../formats/address.ts';
import { asString, setField } from '../../../formats/java/index.ts';
import type { Finding } from '../../findings/finding.ts';
import { Mapping } from '../../addresses/mapping.ts';
import { listedAs, type FileStream } from '../read/sources.ts';
import type { Mover, Route } from './mover.ts';

/** The folder as the old cluster listed it. */
function oldListing({ directory, folder, files }: FileStream, route: Route): string | undefined {
  const [first] = files;
  if (!first) return listedAs(folder, route.namenodes[0]);
  const file = parseAddress(first.uri);
  if (!parseAddress(folder)) return folder === directory ? posix.dirname(first.uri) : undefined;
  return listedAs(folder, file && formatAddress({ ...file, path: '/' }).replace(/\/$/, ''));
}

function pinned(folder: string, was: string): Finding {
  return {
    code: 'input-mismatch',
    severity: 'info',
    message: `The job watches ${was} on its default file system, and nothing here tells how the new cluster spells that. It now watches ${folder}, so that it still knows its recent files.`,
    hint: "With the new cluster's configuration in HADOOP_CONF_DIR, the path stays as it was.",
  };
}

/** `before` was read before the texts were mapped. Says whether anything more had to change. */
export function alignFileStream(before: FileStream, route: Route, mover: Mover): boolean {
  const { stream, directory, folder, files } = before;
  const { map, leave, cluster } = mover.request;
  const old = oldListing(before, route);
  if (old === undefined) return false;
  const byUser = (text: string): string | undefined => {
    const { text: mapped } = new Mapping({ map, leave }).preview(text);
    return mapped === text ? undefined : mapped;
  };
  const newDefault = cluster?.exact ? cluster.uri : undefined;
  const moved = route.map(old);
  // A rule for the folder, in either spelling, wins over what follows from the move itself.
  const target = byUser(folder) ?? byUser(old);
  const qualified = listedAs(target ?? moved, newDefault ?? route.newNamenode ?? route.namenodes[0]);
  if (qualified === undefined) return false;

  const path = parseAddress(qualified)?.path ?? '';
  const wasOpen = listedAs(folder, undefined) === undefined;
  const isOnDefault = route.newNamenode !== undefined && pathUnder(route.newNamenode, qualified) !== undefined;
  const staysPut = qualified === old && newDefault === undefined;
  const staysOpen = wasOpen && (staysPut || (isOnDefault && (newDefault !== undefined || files.length === 0)));
  const listing = staysOpen && newDefault !== undefined ? newDefault + path : qualified;
  const mapped = route.map(folder);
  const fits = listedAs(mapped, staysOpen ? listing.slice(0, listing.length - path.length) : undefined) === listing;
  const newFolder = fits || (staysOpen && staysPut) ? mapped : staysOpen ? path : listing;
  if (wasOpen && !staysOpen && isOnDefault) mover.note(pinned(listing, folder));

  let changed = newFolder !== mapped;
  if (changed) {
    setField(stream.object, 'directory', { kind: 'string', value: newFolder + directory.slice(folder.length) });
    mover.record([{ from: mapped, to: newFolder }]);
  }
  const originals = files.map(({ uri }) => uri);
  for (const { value } of stream.saved) {
    if (typeof value !== 'object' || value?.kind !== 'array') continue;
    value.elements = value.elements.map((element) => {
      const original = originals.shift() ?? '';
      const rest = pathUnder(old, original);
      // A rule for this very file is carried out, and the check of the result tells what follows.
      if (rest === undefined || route.map(original) !== moved + rest || asString(element) === listing + rest)
        return element;
      mover.record([{ from: moved, to: listing }]);
      changed = true;
      return { kind: 'string', value: listing + rest };
    });
  }
  return changed;
}
