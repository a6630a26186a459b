// What an earlier run has left in a folder that it was changing in place.
import { posix } from 'node:path';
import { isMarkerFile } from '../../checkpoint/folder/own-files.ts';
import { howToFinish } from '../../checkpoint/folder/unfinished.ts';
import type { Entry } from '../../stores/store.ts';
import { listIfThere } from '../../stores/tree.ts';
import { CkptError } from '../../support/errors.ts';
import { refuseIfClaimed } from '../destinations/claim.ts';
import { readMarker, type Marker } from '../incomplete-marker.ts';
import type { Place, Session } from '../session.ts';
import { readRecord, RECORD, type ChangeRecord } from './record.ts';

export interface Interrupted {
  marker: Marker;
  /** The path of the folder that takes the originals. */
  originals: string;
  /** Undefined while the originals are not yet safe: the folder has then not been touched. */
  begun?: Pick<Marker, 'files' | 'times' | 'logAlone'> & { added: string[]; saved: Entry[]; record?: ChangeRecord };
}

export function unfinishedChange(uri: string, { command }: Marker, problem = ''): CkptError {
  return new CkptError('refused', `A ckpt run that changed ${uri} has not finished${problem}`, howToFinish(command));
}

async function savedIn({ store, location }: Place, originals: string): Promise<Entry[]> {
  const files = (await listIfThere(store, originals)).filter(({ kind }) => kind === 'file');
  if (files.length > 0) return files.filter(({ path }) => path !== RECORD);
  throw new CkptError('not-found', `The originals of ${location.uri} are gone from ${store.uri(originals)}`, {
    hint: 'Put that folder back, or copy the checkpoint again.',
  });
}

/** Only the same command may finish a change, and `undo` take it back. */
export async function findInterrupted(session: Session, place: Place, name: string): Promise<Interrupted | undefined> {
  const { store, location } = place;
  const top = await listIfThere(store, location.path, { shallow: true, prefix: '_' });
  refuseIfClaimed(place, top);
  const marker = top.some(isMarkerFile) ? await readMarker(store, location.path) : undefined;
  if (typeof marker?.originals !== 'string' || !/^[^/]*\.ckpt-originals-\w+$/s.test(marker.originals)) return undefined;
  if (name !== 'undo' && name !== (marker.name ?? name)) throw unfinishedChange(location.uri, marker);
  const originals = posix.join(posix.dirname(location.path), marker.originals);
  // A marker of version 1 holds by itself what the record holds today.
  if (marker.added)
    return { marker, originals, begun: { ...marker, added: marker.added, saved: await savedIn(place, originals) } };
  if (!marker.isBegun) return { marker, originals };

  const saved = await savedIn(place, originals);
  const record = await readRecord({ store, location: { ...location, path: originals } });
  const own = record?.folders.find((folder) => folder.originals === store.uri(originals));
  if (!record || !own)
    throw new CkptError('malformed', `${store.uri(originals)}/${RECORD} cannot be read`, {
      hint: 'Put the files of that folder back by hand, or restore a backup.',
    });
  session.log(`Going on with the unfinished change of ${location.uri}`);
  return { marker, originals, begun: { files: record.files, times: record.times, added: own.added, saved, record } };
}
