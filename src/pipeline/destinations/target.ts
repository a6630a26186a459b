import { isArchive } from '../../containers/archive/names.ts';
import type { Location } from '../../stores/location.ts';
import { CkptError } from '../../support/errors.ts';
import type { Place, Session } from '../session.ts';
import { behindLinks, refuseOverlap } from './beside.ts';
import type { Destination } from './destination.ts';
import { engineFor, type EngineRequest } from '../engines/choose.ts';
import { FolderDestination } from './folder.ts';
import { addressFor } from '../plan.ts';

export interface TargetRequest {
  /** A folder or an archive. */
  destination: string;
  /** Move aside what lies there; with `force`, even from under a running job. */
  replace?: boolean;
  force?: boolean;
  precopy?: boolean;
}

export interface Target {
  destination: Destination;
  /** Its address if it is a folder. */
  folder: string | undefined;
  /** Why Spark could not read it where it is, if it could not. */
  unusable: string | undefined;
  /** The address that Spark will see it at. */
  address: (as?: string) => Promise<string>;
}

/** Why Spark could not be started on this address, if it could not. */
export function whyUnusable({ scheme, path }: Location): string | undefined {
  if (isArchive(path)) return 'an archive';
  return scheme.endsWith('webhdfs') ? 'a WebHDFS endpoint' : undefined;
}

export async function openTarget(
  session: Session,
  from: Place,
  { destination: named, replace, force, precopy }: TargetRequest,
  engine?: EngineRequest,
): Promise<Target> {
  const typed = await session.place(named);
  const to = await behindLinks(typed);
  await refuseOverlap(from.location, to.location);
  const { uri, path } = typed.location;
  const unusable = whyUnusable(typed.location);
  const address = (as?: string): Promise<string> => addressFor(uri, unusable, as);
  const viaEngine = engine && (await engineFor(session, from, to, engine));
  if (isArchive(path)) {
    if (precopy) throw new CkptError('usage', `--precopy needs a folder, and ${uri} is an archive`);
    const { ArchiveDestination } = await import('./archive.ts');
    return { destination: new ArchiveDestination(session, to, replace), folder: undefined, unusable, address };
  }
  const destination = new FolderDestination(session, to, {
    source: from.location.uri,
    replace,
    force,
    precopy,
    ...viaEngine,
  });
  return { destination, folder: uri, unusable, address };
}
