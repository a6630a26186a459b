// A job file's entries as changes for the pipeline.
import type { Step } from '../../../checkpoint/job/job.ts';
import { move } from '../../../checkpoint/job/steps/move.ts';
import { IN_PLACE, type JobChange, type Route } from '../../../pipeline/change.ts';
import { editsAt, folderAt, foldersOf, type ListedFolder } from '../file/job-file.ts';
import { below, liesIn } from '../recorded.ts';
import type { SurveyedJob } from '../survey.ts';

/** How a job spells the old root where it names something else under it, such as a jar or a prefix for its output. */
function spellingsOfRoot(job: SurveyedJob, root: string): string[] {
  const listed = foldersOf(job).map(({ uri }) => uri);
  const spellings = (job.recorded?.addresses ?? []).flatMap(({ written, uri }) => {
    const path = below(root, uri);
    if (path === undefined || liesIn(uri, listed) || written.startsWith('/')) return [];
    return written.replace(/\/+$/, '').slice(0, path === '' ? undefined : -path.length - 1);
  });
  return [...new Set(spellings)];
}

export function changeOf(job: SurveyedJob, oldRoot: string, newRoot: string, reshaping: readonly Step[]): JobChange {
  const routeOf = (folder: ListedFolder): Route => ({
    from: folder.uri,
    ...(folder.relative !== undefined && { to: folderAt(folder, newRoot) }),
  });
  const { map = [], ...edits } = editsAt(job, newRoot);
  const ofRoot = spellingsOfRoot(job, oldRoot).map((from) => ({ from, to: newRoot }));
  // A checkpoint knows nothing of an input that has had no file yet, or of a stranger that `leave` names.
  const optional = [...(edits.leave ?? []), ...ofRoot.map(({ from }) => from), ...job.inputs.map(({ uri }) => uri)];
  return {
    purpose: 'move',
    checkpoint: { to: IN_PLACE, ...routeOf(job.checkpoint) },
    inputs: job.inputs.map(routeOf),
    output: job.sink && routeOf(job.sink),
    steps: [move({ ...edits, map: [...map, ...ofRoot], optional }), ...reshaping],
  };
}
