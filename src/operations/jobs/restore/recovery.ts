// Puts the chosen backups in place: all of them, or none. All writing is the pipeline's.
import { assumptionsOf, blocks, type Finding } from '../../../checkpoint/findings/finding.ts';
import { isCuredBy } from '../../../checkpoint/findings/weigh.ts';
import { isDamageError, unlessDamaged } from '../../../containers/repository/files.ts';
import type { Repository } from '../../../containers/repository/repository.ts';
import { apply } from '../../../pipeline/apply.ts';
import type { JobChange, Run } from '../../../pipeline/change.ts';
import type { JobOutcome } from '../../../pipeline/report.ts';
import type { Session } from '../../../pipeline/session.ts';
import type { CkptError } from '../../../support/errors.ts';
import { advise, type Advice } from '../../../support/fix.ts';
import { formatTime } from '../../../support/units.ts';
import { Audit } from '../../backup/audit.ts';
import type { Backup } from '../../backup/catalogue.ts';
import { storedJob } from '../../backup/repository-access.ts';
import { withRewindHint } from '../../backup/restore.ts';
import type { SetChanges } from './changes.ts';
import type { Picked } from './pick.ts';
import type { RestoredJob } from './report.ts';

/** The newest earlier set from which all of these jobs can be read. */
async function otherSet(session: Session, repository: Repository, picked: readonly Picked[]): Promise<Partial<Advice>> {
  const audit = new Audit(session, repository);
  const isSound = async (backup: Backup): Promise<boolean> => {
    const stored = await storedJob(repository, backup).catch(unlessDamaged);
    const audited = stored && (await audit.check(backup.id, stored));
    return audited?.whole === true && audited.damage.length === 0;
  };
  const earlier = [...new Set(picked.map(({ fallbacks }) => fallbacks))].flat().flat();
  for (const { id, time } of earlier.sort((left, right) => right.history.order - left.history.order)) {
    let isWhole = true;
    for (const backup of earlier.filter((each) => each.id === id)) isWhole &&= await isSound(backup);
    if (isWhole)
      return advise(`The newest sound set is from ${formatTime(time)}. To restore that one, add`, '--id', id);
  }
  return { hint: 'No earlier set in the repository is sound.', fix: undefined };
}

function unreadable({ code, message }: CkptError): Finding {
  return code === 'archived'
    ? { code: 'archived-backup', severity: 'error', message: `The set cannot be read now: ${message}.` }
    : { code: 'damaged-backup', severity: 'error', message: `The set is damaged: ${message}.` };
}

export interface Recovery {
  session: Session;
  repository: Repository;
  picked: readonly Picked[];
  changes: SetChanges;
  /** May refuse the changes. */
  vet: (changes: readonly JobChange[]) => void;
  run: Run;
}

/** Gives each job's outcome, or else the finding on a set that cannot be read. */
export async function recover({
  session,
  repository,
  picked,
  changes,
  vet,
  run,
}: Recovery): Promise<JobOutcome[] | Finding> {
  let outcomes: JobOutcome[] = [];
  let damage: CkptError | undefined;
  try {
    const all = await changes.all().catch((error: unknown) => {
      if (isDamageError(error)) damage = error;
      throw error;
    });
    vet(all);
    outcomes = await apply(session, all, run);
  } catch (error) {
    if (!(damage ?? changes.damage)) throw error;
  }
  const isBlocked = outcomes.length === 0 || outcomes.some(({ checkpoint }) => checkpoint.status === 'blocked');
  if (!isBlocked) return outcomes;
  damage ??= changes.damage;
  if (damage) return { ...unreadable(damage), ...(await otherSet(session, repository, picked)) };

  const isOfSet = (finding: Finding): boolean =>
    blocks([finding]) && isCuredBy('other-backup', finding) && (finding.folder ?? '').startsWith(repository.uri);
  const isAnyOfSet = outcomes.some(({ checkpoint }) => checkpoint.findings.some(isOfSet));
  const advice = isAnyOfSet ? await otherSet(session, repository, picked) : {};
  return outcomes.map(({ checkpoint, ...rest }) => {
    const findings = checkpoint.findings.map((each) => (isOfSet(each) ? { ...each, ...advice } : withRewindHint(each)));
    return { ...rest, checkpoint: { ...checkpoint, findings } };
  });
}

export function withOutcome(job: RestoredJob, { checkpoint, inputs, output, sink }: JobOutcome): RestoredJob {
  const folders = [...inputs, ...(output ? [output] : [])];
  return { ...job, checkpoint, folders, sink: sink ?? null, assumptions: assumptionsOf(checkpoint.findings) };
}
