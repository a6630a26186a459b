import { isArchive } from '../containers/archive/names.ts';
import { behindLinks, jobStillRuns } from '../pipeline/destinations/beside.ts';
import { InPlaceDestination } from '../pipeline/destinations/in-place.ts';
import { runTransfer, type Transfer, type TransferReport } from '../pipeline/pipeline.ts';
import type { Planner } from '../pipeline/plan.ts';
import { Session, type Place } from '../pipeline/session.ts';
import { usageError } from '../support/errors.ts';

export async function folderToChange(session: Session, text: string): Promise<Place> {
  const place = await session.place(text);
  if (!isArchive(place.location.path)) return behindLinks(place);
  throw usageError(
    `${place.location.uri} is an archive, which cannot be changed in place`,
    'Use ckpt migrate to write a new archive or a folder.',
  );
}

/** The pipeline with one folder at both ends, which no running job may be using. */
export function changeInPlace(
  session: Session,
  destination: InPlaceDestination,
  planner: Planner,
  how: Omit<Transfer, 'source' | 'destination' | 'planner'>,
): Promise<TransferReport> {
  const onceStopped: Planner = (pinned, mode) =>
    pinned.running && !mode.force ? Promise.reject(jobStillRuns(destination.uri)) : planner(pinned, mode);
  return runTransfer(session, {
    source: destination.source,
    destination,
    planner: onceStopped,
    watch: 'fully',
    ...how,
  });
}
