// The job's input and output folders, which `--bring` moves along with its checkpoint.
import { liesUnder, rootOf } from '../../checkpoint/batch-log/logged-folders.ts';
import type { Reference } from '../../checkpoint/kinds/inspection.ts';
import { isLeft, Mapping, type MappingRequest, type MapRule } from '../../checkpoint/addresses/mapping.ts';
import { namenodeOf, parseAddress, pathUnder } from '../../formats/address.ts';
import { usageError } from '../../support/errors.ts';
import { checkpointOf, type Folder, type Step } from '../../checkpoint/job/job.ts';
import { namesFor } from '../../checkpoint/job/steps/move.ts';
import { tableIn } from '../../checkpoint/output/output.ts';

/** A query names its input and never its sink. So that is the brought folder which keeps a log, and which it does not name. */
export const sinkAmongBrought: Step = async (job) => {
  const sinks: Folder[] = [];
  for (const folder of checkpointOf(job).writes ? job.inputs : []) {
    const keepsLog = folder.checkpoint !== undefined || (await tableIn(folder.snapshot)) !== undefined;
    if (keepsLog && (await namesFor(job, folder)).length === 0) sinks.push(folder);
  }
  const [sink, another] = job.output?.placement.fate === 'moves' ? [job.output, ...sinks] : sinks;
  if (!sink) return job;
  if (another) {
    throw usageError(
      `A query has one sink, and --bring names ${sink.placement.uri} and ${another.placement.uri}`,
      'Move the other with a ckpt migrate of its own.',
    );
  }
  return { ...job, output: sink, inputs: job.inputs.filter((folder) => folder !== sink) };
};

/** The folders on the old NameNode that the job names, each with the place where it will now look for it. */
export function foldersLeftBehind(
  references: readonly Reference[],
  address: string,
  request: MappingRequest,
  brought: readonly string[],
): MapRule[] {
  const folders = references
    .filter(
      ({ role, uri }) => ['input', 'output'].includes(role) && namenodeOf(uri) !== undefined && !/[*?[{]/.test(uri),
    )
    .map(({ uri }) => rootOf(uri))
    .filter((uri) => !liesUnder(uri, brought) && !isLeft(uri, request.leave));
  const outermost = [...new Set(folders)].filter(
    (uri) => !folders.some((other) => other !== uri && pathUnder(other, uri)),
  );
  return outermost.flatMap((from) => {
    const mapped = new Mapping(request).preview(from).text;
    const to = mapped !== from ? mapped : `${namenodeOf(address) ?? ''}${parseAddress(from)?.path ?? ''}`;
    return to === from || !parseAddress(to)?.scheme ? [] : { from, to };
  });
}
