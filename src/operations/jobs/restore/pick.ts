// Gives each job of a file the backup that it is restored from.
import type { Finding } from '../../../checkpoint/findings/finding.ts';
import type { Manifest, StoredJob, StoredJobFile } from '../../../containers/repository/manifest.ts';
import type { Repository } from '../../../containers/repository/repository.ts';
import { cached } from '../../../support/cached.ts';
import { usageError } from '../../../support/errors.ts';
import { advise } from '../../../support/fix.ts';
import { closestName } from '../../../support/similar.ts';
import { formatTime } from '../../../support/units.ts';
import { listAdvice, type Backup } from '../../backup/catalogue.ts';
import type { JobFile, ListedJob } from '../file/job-file.ts';
import { writersFirst } from '../file/order.ts';
import { parseJobFile } from '../file/read.ts';
import { groupsOf } from '../groups.ts';
import type { Sets } from './choose-set.ts';

export interface Picked {
  /** As the file has it, on the root that the set was taken from. */
  job: ListedJob;
  backup: Backup;
  stored: StoredJob;
  takenBy: StoredJobFile | undefined;
  /** The earlier sets that hold its whole group, newest first. */
  fallbacks: Backup[][];
}

export function selected({ file, jobs }: JobFile, only: readonly string[] = []): ListedJob[] {
  const names = jobs.map(({ name }) => name);
  const unknown = only.find((name) => !names.includes(name));
  if (unknown === undefined) return jobs.filter(({ name }) => only.length === 0 || only.includes(name));
  const guess = closestName(unknown, names);
  throw usageError(`${file} has no job ${unknown}`, guess ? `Did you mean ${guess}?` : `It has ${names.join(', ')}.`);
}

/** A checkpoint may have shown that its job reads a sink, though the file does not say so. */
function withStoredLinks(jobs: readonly ListedJob[], { sets }: Sets): ListedJob[] {
  const newest = new Map(sets.flat().map(({ job, reads = [] }) => [job, reads]));
  const result = writersFirst(jobs.map((job) => ({ ...job, reads: [...job.reads, ...(newest.get(job.name) ?? [])] })));
  return 'ordered' in result ? result.ordered : [...jobs];
}

function withoutSet(group: readonly ListedJob[], others: readonly string[], repository: Repository): Finding {
  const names = group.map(({ name }) => name).join(', ');
  const advice =
    others.length > 0
      ? advise('To restore the other jobs, add', ...others.flatMap((name) => ['--only', name]))
      : listAdvice(repository);
  const message = `No set holds a good backup of ${names}${group.length > 1 ? ' together' : ''}.`;
  return { code: 'stale-backup', severity: 'error', message, ...advice };
}

function fromOlderSet(backups: readonly Backup[], newest: Backup): Finding {
  const names = backups.map(({ job }) => job).join(', ');
  const message = `The set of ${formatTime(newest.time)} has no good backup of ${names}. So the one of ${formatTime(backups[0]?.time ?? '')} is used for ${backups.length > 1 ? 'them' : 'it'}.`;
  return { code: 'stale-backup', severity: 'warning', message };
}

export async function pickBackups(
  repository: Repository,
  sets: Sets,
  file: JobFile,
  jobs: readonly ListedJob[],
): Promise<{ groups: Picked[][]; findings: Finding[] }> {
  const [manifests, files] = [new Map<string, Promise<Manifest>>(), new Map<string | undefined, Promise<JobFile>>()];
  const pick = async (listed: ListedJob, backup: Backup, fallbacks: Backup[][]): Promise<Picked> => {
    const { jobFile, jobs: entries } = await cached(manifests, backup.id, () => repository.manifest(backup.id));
    const root = jobFile?.root ?? file.root;
    // `{root}` in what is mapped or left means the root that the checkpoint knows.
    const then = root === file.root ? file : await cached(files, root, () => parseJobFile(file.bytes, file.file, root));
    const job = then.jobs.find(({ name }) => name === listed.name) ?? listed;
    return {
      job,
      backup,
      stored: entries.find(({ name }) => name === job.name) as StoredJob,
      takenBy: jobFile,
      fallbacks,
    };
  };
  const [groups, lacking, findings] = [new Array<Picked[]>(), new Array<ListedJob[]>(), new Array<Finding>()];
  const [newest] = sets.sets.at(-1) ?? [];
  for (const group of groupsOf(withStoredLinks(jobs, sets))) {
    const [backups, ...fallbacks] = sets.holding(group.map(({ name }) => name)).reverse();
    if (!backups) lacking.push(group);
    else groups.push(await Promise.all(group.map((job, index) => pick(job, backups[index] as Backup, fallbacks))));
    if (backups && newest && backups[0]?.id !== newest.id) findings.push(fromOlderSet(backups, newest));
  }
  const others = groups.flat().map(({ job }) => job.name);
  return { groups, findings: [...lacking.map((group) => withoutSet(group, others, repository)), ...findings] };
}
