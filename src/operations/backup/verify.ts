import { rank, type Finding } from '../../checkpoint/findings/finding.ts';
import { timeOfId } from '../../containers/repository/manifest.ts';
import { objectName } from '../../containers/repository/names.ts';
import type { Repository } from '../../containers/repository/repository.ts';
import { withSession, type OperationOptions } from '../../pipeline/session.ts';
import { shellCommand } from '../../support/shell.ts';
import { count, sum } from '../../support/units.ts';
import { Audit, type ObjectFault } from './audit.ts';
import { damagedManifest, dropCommand, readCatalogue, type Backup } from './catalogue.ts';
import { existingRepository, readManifest, whileReading } from './repository-access.ts';

export interface VerifyOptions extends OperationOptions {
  repository: string;
}

export interface VerifiedBackup {
  id: string;
  time: string;
  /** Every byte is as it was stored. */
  whole: boolean;
  /** It is whole, and Spark would resume from it. */
  resumable: boolean;
}

export interface VerifyReport {
  repository: string;
  /** Oldest first. */
  backups: VerifiedBackup[];
  /** Distinct objects that were read, and their size. */
  objects: number;
  bytes: number;
  findings: Finding[];
}

function objectFinding(repository: Repository, hash: string, fault: ObjectFault, all: readonly Backup[]): Finding {
  const { error, file, backups } = fault;
  const harmed = all.findLast(({ id }) => backups.has(id));
  const isCold = error.code === 'archived';
  const problem = isCold ? 'is in Glacier' : error.code === 'not-found' ? 'is missing' : 'does not match its hash';
  const source = all.findLast(({ history }) => history.id === harmed?.history.id)?.source ?? 'CHECKPOINT';
  return {
    code: isCold ? 'archived-backup' : 'damaged-backup',
    severity: 'error',
    path: objectName(hash),
    message: `${objectName(hash)} ${problem}. It is part of ${file} in ${count(backups.size, 'backup')}, the newest being ${harmed?.id ?? ''}.`,
    hint: `${isCold ? 'Take the repository out of the lifecycle rule. ' : ''}The next backup stores it again, if the job still has that content: ${shellCommand('ckpt', 'backup', source, repository.uri)}`,
  };
}

/** A backup that was forced is known to be bad, and matters only until its history has a good one again. */
function unsound(repository: Repository, backup: Backup, reason: string, isSuperseded: boolean): Finding {
  return {
    code: 'damaged-backup',
    severity: !backup.resumable && isSuperseded ? 'warning' : 'error',
    message: `Spark would not resume from backup ${backup.id}. ${reason}`,
    hint: `It was so when it was taken. Take a backup of a sound checkpoint, and drop this one: ${dropCommand(repository, '--id', backup.id)}`,
  };
}

/** Reads every backup back against its hashes, and checks it as `inspect --deep` would. */
export function verify(options: VerifyOptions): Promise<VerifyReport> {
  return withSession(options, async (session) => {
    const target = await existingRepository(session, options.repository);
    const { repository } = target;
    return whileReading(session, target, async (mayWrite) => {
      const { backups: all, unreadable, notes } = await readCatalogue(session, repository);
      const audit = new Audit(session, repository);
      const findings = unreadable.map((backup) => damagedManifest(repository, backup, 'error'));
      const backups = unreadable.map(({ id }) => ({ id, time: timeOfId(id), whole: false, resumable: false }));
      const soundHistories = new Set<string>();
      for (const backup of all.toReversed()) {
        const { id, history } = backup;
        const { manifest } = await readManifest(repository, id);
        if (!manifest) continue;
        const { whole, damage } = await audit.check(id, manifest);
        const [reason] = [
          ...damage.map(({ path = '', message }) => (message.includes(path) ? message : `${path}: ${message}`)),
          ...history.lostState.map((folder) => `It lacks ${folder}, which an earlier backup has.`),
        ];
        if (reason !== undefined) findings.push(unsound(repository, backup, reason, soundHistories.has(history.id)));
        const resumable = whole && reason === undefined;
        if (resumable) soundHistories.add(history.id);
        backups.push({ id, time: timeOfId(id), whole, resumable });
      }
      for (const [hash, fault] of audit.faults) findings.push(objectFinding(repository, hash, fault, all));
      if (mayWrite) {
        const bad = [
          ...audit.faults.keys(),
          ...backups.filter((each) => each.whole && !each.resumable).map(({ id }) => id),
        ];
        const good = new Set([...audit.read.keys(), ...backups.filter((each) => each.resumable).map(({ id }) => id)]);
        await notes.add(bad);
        await notes.remove((subject) => good.has(subject) && !audit.faults.has(subject));
      }
      backups.sort((left, right) => (left.id < right.id ? -1 : 1));
      const read = { objects: audit.read.size, bytes: sum([...audit.read.values()]) };
      return { repository: repository.uri, backups, ...read, findings: rank(findings) };
    });
  });
}
