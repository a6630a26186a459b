import type { InspectRequest } from '../checkpoint/kinds/checkpoint.ts';
import { checkContent } from '../checkpoint/folder/content-check.ts';
import { rank } from '../checkpoint/findings/finding.ts';
import type { AnyCheckpoint, AnyInspection } from '../checkpoint/kinds/index.ts';
import { guardedFiles, orphanSidecars, sidecarChecks, straySidecars } from '../checkpoint/folder/sidecars.ts';
import type { Tree } from '../stores/tree.ts';
import { CkptError } from '../support/errors.ts';
import type { Session } from './session.ts';

export function isOnLocalDisk(uri: string): boolean {
  return /^(file:)?\//i.test(uri);
}

export async function openSink(session: Session, sink?: string, checkpoint?: AnyCheckpoint): Promise<Tree | undefined> {
  if (sink === undefined || !checkpoint) return undefined;
  if (checkpoint.kind === 'structured') return session.tree(sink);
  throw new CkptError(
    'usage',
    `--sink goes with a Structured Streaming checkpoint; ${checkpoint.snapshot.uri} is none`,
  );
}

/** Whether Hadoop would hold the files against their sidecars. An archive or a backup may be put back on a disk. */
export function heedsSidecars({ snapshot }: AnyCheckpoint, at?: string): boolean {
  return at === undefined ? !!snapshot.tree.fixed || isOnLocalDisk(snapshot.uri) : isOnLocalDisk(at);
}

/** The checks that `inspect` runs, and that every move runs on its source and on its result. */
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
