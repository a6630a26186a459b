// Which jobs must be backed up and restored together.
import { foldersOf, type ListedJob } from './file/job-file.ts';
import { chainsOf } from './file/order.ts';
import { below } from './recorded.ts';

/** To read the same folder ties no jobs together. */
function overlap(left: ListedJob, right: ListedJob): boolean {
  return foldersOf(left).some((one) =>
    foldersOf(right).some((other) => {
      const depth = below(one.uri, other.uri) ?? below(other.uri, one.uri);
      return depth !== undefined && (depth !== '' || !left.inputs.includes(one) || !right.inputs.includes(other));
    }),
  );
}

/** Of jobs in order: those that read each other's sinks, or whose folders lie in each other. Each group is in order. */
export function groupsOf<Job extends ListedJob>(jobs: readonly Job[]): Job[][] {
  const tied = jobs.map((job, index) => {
    const others = jobs.slice(0, index).filter((other) => job.reads.includes(other.name) || overlap(job, other));
    return { job, name: job.name, reads: others.map(({ name }) => name) };
  });
  return chainsOf(tied).map((chain) => chain.map(({ job }) => job));
}
