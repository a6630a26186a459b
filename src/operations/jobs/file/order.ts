// Who reads whose sink, and the order that follows.
import { pathUnder, sameAddress } from '../../../formats/address.ts';
import type { ListedJob } from './job-file.ts';

export interface Linked {
  name: string;
  /** The names of the jobs whose sinks it reads. */
  reads: readonly string[];
}

/** Spark finds a sink's files in the sink, in a part of it, and in a table of which the sink is a partition. */
function isFedBy(input: string, sink: string): boolean {
  return pathUnder(sink, input) !== undefined || /^(\/[^/]+=[^/]*)+$/.test(pathUnder(input, sink) ?? '');
}

/** Works out who reads whose sink. */
export function linked<Job extends Pick<ListedJob, 'name' | 'inputs' | 'sink'>>(
  jobs: readonly Job[],
): (Job & Linked)[] {
  const feeds = ({ sink, name }: Job, reader: Job): boolean =>
    !!sink && reader.inputs.some(({ uri }) => (name === reader.name ? sameAddress : isFedBy)(uri, sink.uri));
  return jobs.map((job) => ({ ...job, reads: jobs.filter((writer) => feeds(writer, job)).map(({ name }) => name) }));
}

const byName = (left: Linked, right: Linked): number => left.name.localeCompare(right.name, 'en', { numeric: true });

/** Each writer before its readers, and otherwise by name; or else the jobs that read from each other in a circle. */
export function writersFirst<Job extends Linked>(jobs: readonly Job[]): { ordered: Job[] } | { cycle: Job[] } {
  const named = new Map(jobs.map((job) => [job.name, job]));
  const ordered = new Set<Job>();
  const cycleFrom = (job: Job, readers: Job[]): Job[] | undefined => {
    if (ordered.has(job)) return undefined;
    if (readers.includes(job)) return readers.slice(readers.indexOf(job));
    for (const writer of job.reads.flatMap((name) => named.get(name) ?? []).sort(byName)) {
      const cycle = cycleFrom(writer, [...readers, job]);
      if (cycle) return cycle;
    }
    ordered.add(job);
    return undefined;
  };
  for (const job of jobs.toSorted(byName)) {
    const cycle = cycleFrom(job, []);
    if (cycle) return { cycle };
  }
  return { ordered: [...ordered] };
}

/** `a reads the sink of b, and b reads the sink of a`. */
export function describeCycle(cycle: readonly Linked[]): string {
  if (cycle.length === 1) return `${cycle[0]?.name ?? ''} reads its own sink`;
  return cycle
    .map(({ name }, index) => `${name} reads the sink of ${cycle[(index + 1) % cycle.length]?.name ?? ''}`)
    .join(', and ');
}

/** Of jobs in order: those that read this one's sink, directly or through others. */
export function downstreamOf<Job extends Linked>(jobs: readonly Job[], name: string): Job[] {
  const reached = new Set([name]);
  return jobs.filter((job) => job.reads.some((writer) => reached.has(writer)) && reached.add(job.name));
}

/** Of jobs in order: the groups that have nothing to do with each other, each in order. */
export function chainsOf<Job extends Linked>(jobs: readonly Job[]): Job[][] {
  const chainOf = new Map<string, Job[]>();
  for (const job of jobs) {
    const chain = [...[...new Set(job.reads.map((name) => chainOf.get(name) ?? []))].flat(), job];
    for (const { name } of chain) chainOf.set(name, chain);
  }
  return [...new Set(chainOf.values())];
}
