import { rank, type Finding } from '../findings/finding.ts';
import { checkContent } from '../folder/content-watch.ts';
import { guardedFiles, orphanSidecars, sidecarChecks, straySidecars } from '../folder/sidecars.ts';
import type { InspectRequest } from '../kinds/checkpoint.ts';
import type { AnyCheckpoint, AnyInspection } from '../kinds/index.ts';

export function isOnLocalDisk(uri: string): boolean {
  return /^(file:)?\//i.test(uri);
}

/** Whether Hadoop would hold the files against their sidecars. An archive or a backup may be put back on a disk. */
export function heedsSidecars({ snapshot }: AnyCheckpoint, at?: string): boolean {
  return at === undefined ? !!snapshot.tree.fixed || isOnLocalDisk(snapshot.uri) : isOnLocalDisk(at);
}

/** Has each finding name this folder, unless it names another. */
export function ofFolder(folder: string, findings: readonly Finding[]): Finding[] {
  return findings.map((finding) => ({ ...finding, folder: finding.folder ?? folder }));
}

/** The checks that `inspect` runs, and that every change runs on its result. */
export async function examine(checkpoint: AnyCheckpoint, request: InspectRequest): Promise<AnyInspection> {
  const { snapshot } = checkpoint;
  const inspection = await checkpoint.inspect(request);
  const local = heedsSidecars(checkpoint, request.at);
  const { atHand, others } = guardedFiles(checkpoint);
  const compared = local ? [...atHand, ...(request.deep ? others : [])] : [];
  const stale = await checkContent(snapshot, await sidecarChecks(checkpoint, compared));
  const strays = [...straySidecars(snapshot, local), ...(local ? orphanSidecars(checkpoint) : [])];
  return { ...inspection, findings: rank([...inspection.findings, ...strays, ...stale]) };
}
