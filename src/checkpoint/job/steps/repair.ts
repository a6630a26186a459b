import { count } from '../../../support/units.ts';
import { edited } from '../../amend/amendment.ts';
import type { MendRequest } from '../../amend/requests.ts';
import { withoutSidecar } from '../../batch-log/log-folder.ts';
import { blocks, type Finding } from '../../findings/finding.ts';
import { isCuredBy } from '../../findings/weigh.ts';
import { isSidecar } from '../../folder/sidecars.ts';
import { isOfTheLog } from '../../sink/read/data-files.ts';
import { isOnLocalDisk } from '../examine.ts';
import { amended, checkpointOf, type Job, type Step } from '../job.ts';
import { problemsOf } from '../judge.ts';
import { addressOnCluster } from '../reach.ts';
import { withOutputInStep } from './output.ts';
import { goBack } from './rewind.ts';

/** Damage that an older batch may be free of. */
function needsGoingBack(finding: Finding): boolean {
  const isOfTheOutput = finding.folder !== undefined || isOfTheLog(finding.path ?? '');
  return finding.severity === 'error' && isCuredBy('going-back', finding) && !isOfTheOutput;
}

/** Each finding names one file of its kind, so this goes on until none is left. */
async function withoutStrays(job: Job): Promise<Job> {
  const { snapshot } = job.checkpoint;
  const named = (await problemsOf({ ...job, output: undefined }))
    .filter(
      ({ code, severity, path = '' }) =>
        code === 'stray-file' && severity !== 'info' && snapshot.entry(path)?.kind === 'file',
    )
    .map(({ path = '' }) => path);
  if (named.length === 0) return job;
  const sidecars = snapshot.files.filter(isSidecar).map(({ path }) => path);
  const useless = sidecars.filter((path) => !isOnLocalDisk(snapshot.uri) || !snapshot.entry(withoutSidecar(path)));
  const remove = [...new Set([...named, ...(named.some((path) => sidecars.includes(path)) ? useless : [])])];
  const steps = [`Put aside ${count(remove.length, 'file')} that Spark would trip over, such as ${remove[0] ?? ''}.`];
  const checkpoint = await amended(job.checkpoint, { snapshot: edited(snapshot, { remove }), steps, findings: [] });
  return withoutStrays({ ...job, checkpoint });
}

/** The job at its newest batch that is whole, if it has one. */
async function atWholeBatch(job: Job, request: MendRequest): Promise<Job | undefined> {
  const { ways = [] } = (await checkpointOf(job).steps.waysBack?.()) ?? {};
  for (const way of ways.toReversed()) {
    const back = await goBack(job, way, request);
    const problems = await problemsOf(back, true);
    if (way.isUnsure ? !blocks(problems) : !problems.some(needsGoingBack)) return back;
  }
  return undefined;
}

/** Mends what can be mended where the job stands, and else takes it back. The judge says what that would lose. */
export function repair(request: MendRequest & { acceptReplay?: boolean }): Step {
  return async (damaged) => {
    const surroundings = {
      ...damaged.surroundings,
      acceptsReplay: request.acceptReplay,
      trustsOutput: request.trustFiles,
    };
    const tidy = await withoutStrays({ ...damaged, surroundings });
    const mend = await checkpointOf(tidy).steps.mend({
      ...request,
      address: addressOnCluster(tidy.checkpoint.placement),
    });
    const job = { ...tidy, checkpoint: await amended(tidy.checkpoint, mend) };
    const problems = await problemsOf(job, true);
    if (problems.some(needsGoingBack)) return (await atWholeBatch(job, request)) ?? job;
    // A sink may hold the planned batch, as after a crash, unless the check objects to that.
    return withOutputInStep(job, { exactly: problems.some(({ code }) => code === 'sink-ahead'), repair: request });
  };
}
