import type { Finding } from '../../checkpoint/findings.ts';
import { isArchive } from '../../stores/archive/names.ts';
import type { Engine } from '../../stores/cluster-copy/index.ts';
import type { Location } from '../../stores/location.ts';
import { CkptError } from '../../support/errors.ts';
import type { Place, Session } from '../session.ts';
import { refuseOverlap } from './beside.ts';
import type { Destination } from './destination.ts';
import { FolderDestination } from './folder-destination.ts';
import type { RunOptions } from './pipeline.ts';
import { addressFor } from './plan.ts';
import type { BulkCopy } from './staged-folder.ts';

export interface DestinationOptions extends RunOptions {
  /** A folder or an archive. */
  destination: string;
  /** Move what the destination holds aside, instead of refusing. Nothing is deleted. */
  replace?: boolean;
}

export interface EngineOptions {
  /** Have the cluster's own job copy the state, for trees too large for one machine. */
  engine?: Engine;
}

export interface Target {
  destination: Destination;
  /** Its address if it is a folder. */
  folder: string | undefined;
  /** The address that Spark will see it at. */
  address: (as?: string) => Promise<string>;
}

/** Why Spark could not be started on this address, if it could not. */
export function whyUnusable({ scheme, path }: Location): string | undefined {
  if (isArchive(path)) return 'an archive';
  return scheme.endsWith('webhdfs') ? 'a WebHDFS endpoint' : undefined;
}

async function engineFor(
  session: Session,
  engine: Engine,
  from: Place,
  to: Place,
): Promise<{ bulkCopy: BulkCopy; findings: Finding[] }> {
  if (isArchive(from.location.path) || isArchive(to.location.path)) {
    throw new CkptError('usage', `--engine ${engine} copies between folders, not archives`);
  }
  const { checkEngineFits, clusterCopy, comparesChecksums } = await import('../../stores/cluster-copy/index.ts');
  checkEngineFits({ engine, from, to }, session.options);
  const unchecked: Finding = {
    code: 'not-checked',
    severity: 'warning',
    message: `With S3 at one end, the files that ${engine} copies are checked by name and size only, and lose their times.`,
    hint: 'Run ckpt inspect --deep on the result, or leave out --engine to have every byte checked.',
  };
  return {
    findings: comparesChecksums({ from, to }) ? [] : [unchecked],
    bulkCopy: async (files, path) => {
      const staging = { store: to.store, location: { ...to.location, path, uri: to.store.uri(path) } };
      await clusterCopy({ engine, from, to: staging, files }, session.options);
    },
  };
}

export async function openTarget(
  session: Session,
  from: Place,
  options: DestinationOptions & EngineOptions,
): Promise<Target> {
  const { replace, force, engine } = options;
  const to = await session.place(options.destination);
  await refuseOverlap(from.location, to.location);
  const { uri, path } = to.location;
  const address = (as?: string): Promise<string> => addressFor(uri, whyUnusable(to.location), as);
  const viaEngine = engine && (await engineFor(session, engine, from, to));
  if (isArchive(path)) {
    const { ArchiveDestination } = await import('./archive-destination.ts');
    return { destination: new ArchiveDestination(session, to, replace), folder: undefined, address };
  }
  const destination = new FolderDestination(session, to, { source: from.location.uri, replace, force, ...viaEngine });
  return { destination, folder: uri, address };
}
