import type { Folder } from '../../checkpoint/job/job.ts';
import { problemsOf } from '../../checkpoint/job/judge.ts';
import type { PlannedJob } from '../plan.ts';
import type { InPlaceDestination } from './destination.ts';
import type { ChangeRecord, FolderRecord } from './record.ts';

async function recordOf({ before }: PlannedJob): Promise<ChangeRecord['jobs'][number]> {
  const whereAfter = ({ placement: { fate, address, uri }, snapshot }: Folder): string =>
    fate === 'moves' && snapshot.tree.fixed ? (address ?? uri) : uri;
  const errors = (await problemsOf(before)).filter(({ severity }) => severity === 'error').map(({ code }) => code);
  const output = before.output?.placement.fate === 'stays' ? undefined : before.output;
  return {
    checkpoint: whereAfter(before.checkpoint),
    output: output && whereAfter(output),
    errors: [...new Set(errors)],
  };
}

/** Saves all that a run overwrites, and gives each folder of originals the same record of the whole change. */
export async function keepOriginals(
  destinations: readonly InPlaceDestination[],
  jobs: readonly PlannedJob[],
): Promise<void> {
  const inPlace = destinations.filter(({ keptAt }) => keptAt !== undefined);
  if (inPlace.length === 0) return;
  const earlier = inPlace.flatMap(({ earlierRecord }) => earlierRecord ?? []);
  const recorded = earlier[0]?.jobs ?? (await Promise.all(jobs.map(recordOf)));
  // An interrupted run may have finished some folders, which this one then leaves alone.
  const folders = new Map<string, FolderRecord>(
    earlier.flatMap((record) => record.folders).map((folder) => [folder.uri, folder]),
  );
  for (const destination of inPlace) {
    const folder = await destination.saveOriginals();
    if (folder) folders.set(folder.uri, folder);
  }
  for (const destination of inPlace) await destination.keepRecord({ folders: [...folders.values()], jobs: recorded });
}
