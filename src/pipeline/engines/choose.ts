import type { Finding } from '../../checkpoint/findings/finding.ts';
import { isArchive } from '../../containers/archive/names.ts';
import type { Engine } from './index.ts';
import { CkptError } from '../../support/errors.ts';
import type { Place, Session } from '../session.ts';
import type { BulkCopy } from '../destinations/staged-folder.ts';

export interface EngineRequest {
  engine: Engine;
  sizesOnly?: boolean;
  /** The files may be a job's input, which it tells apart by their times. */
  timesMatter?: boolean;
}

/** s3-dist-cp does not say whether the paths of its manifest are URIs or raw text. These read the same either way. */
function isPlain(path: string): boolean {
  return /^[\w./=,-]*$/.test(path);
}

/** The cluster's copy job, and what the user should know about it. */
export async function engineFor(
  session: Session,
  from: Place,
  to: Place,
  { engine, sizesOnly, timesMatter }: EngineRequest,
): Promise<{ bulkCopy: BulkCopy; findings: Finding[] }> {
  if (isArchive(from.location.path) || isArchive(to.location.path)) {
    throw new CkptError('usage', `--engine ${engine} copies between folders, not archives`);
  }
  const { checkEngineFits, clusterCopy } = await import('./index.ts');
  checkEngineFits({ engine, from, to }, session.options);

  const findings: Finding[] = [];
  if (sizesOnly) {
    findings.push({
      code: 'not-checked',
      severity: 'warning',
      message: `The files that ${engine} copies are checked by name and size only.`,
      hint: 'Run ckpt inspect --deep on the result, or leave out --sizes-only to have every byte checked.',
    });
  }
  const keepsTimes = engine === 'distcp' && [from, to].every(({ location }) => location.scheme.endsWith('hdfs'));
  if (timesMatter && !keepsTimes) {
    findings.push({
      code: 'input-touched',
      severity: 'warning',
      message: `The files that ${engine} copies lose their times, so a job that has them as input may read them again.`,
      hint: "Leave out --engine to move a job's input.",
    });
  }
  return {
    findings,
    bulkCopy: async (files, path) => {
      const staging = { store: to.store, location: { ...to.location, path, uri: to.store.uri(path) } };
      const fitting =
        engine === 'distcp' ? files : files.filter((file) => [from.location.path, path, file.path].every(isPlain));
      if (fitting.length > 0)
        await clusterCopy({ engine, from, to: staging, files: fitting, sizesOnly }, session.options);
      return fitting;
    },
  };
}
