import { posix } from 'node:path';
import { rank, type Finding } from '../../checkpoint/findings/finding.ts';
import { timeOfId } from '../../containers/repository/manifest.ts';
import { OBJECTS } from '../../containers/repository/names.ts';
import type { Repository } from '../../containers/repository/repository.ts';
import { unlessDamaged } from '../../containers/repository/files.ts';
import { withSession, type OperationOptions } from '../../pipeline/session.ts';
import type { CkptError } from '../../support/errors.ts';
import { groupBy } from '../../support/group-by.ts';
import { count, sum } from '../../support/units.ts';
import { Audit, type ObjectFault } from './audit.ts';
import { backupAdvice, damagedManifest, dropAdvice, readCatalogue, subjectOf, type Backup } from './catalogue.ts';
import type { KeyOptions } from './key-file.ts';
import { existingRepository, storedJob, whileReading } from './repository-access.ts';

export interface VerifyOptions extends OperationOptions, KeyOptions {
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

/** The faults of one file of the repository, or of all chunks that no pack holds. */
function objectFinding(repository: Repository, path: string, faults: ObjectFault[], all: readonly Backup[]): Finding {
  const backups = new Set(faults.flatMap((fault) => [...fault.backups]));
  const harmed = all.findLast(({ id }) => backups.has(id));
  const code = faults[0]?.error.code;
  const isCold = code === 'archived';
  const problem = isCold ? 'is in Glacier' : code === 'not-found' ? 'is missing' : 'does not match its hash';
  const [file, ...others] = new Set(faults.map((fault) => fault.file));
  const files = others.length > 0 ? `${file ?? ''} and ${count(others.length, 'other file')}` : (file ?? '');
  const advice = `${isCold ? 'Take the repository out of the lifecycle rule. ' : ''}The next backup stores it again, if the job still has that content`;
  return {
    code: isCold ? 'archived-backup' : 'damaged-backup',
    severity: 'error',
    path,
    message: `${path === OBJECTS ? 'A pack' : path} ${problem}. It holds part of ${files} in ${count(backups.size, 'backup')}, the newest being ${harmed?.id ?? ''}.`,
    ...backupAdvice(
      advice,
      repository,
      all.findLast(({ history }) => history.id === harmed?.history.id),
    ),
  };
}

function tableFinding(path: string, { message }: CkptError): Finding {
  return {
    code: 'damaged-backup',
    severity: 'warning',
    path,
    message: `${message}. Its content is sound, but can be found only through the index.`,
    hint: 'The next backup with --keep writes the pack anew.',
  };
}

/** A backup that was forced is known to be bad, and matters only until its history has a good one again. */
function unsound(repository: Repository, backup: Backup, reason: string, isSuperseded: boolean): Finding {
  return {
    code: 'damaged-backup',
    severity: !backup.resumable && isSuperseded ? 'warning' : 'error',
    message: `Spark would not resume from ${backup.job === undefined ? '' : `${backup.job} in `}backup ${backup.id}. ${reason}`,
    ...dropAdvice(
      'It was so when it was taken. Take a backup of a sound checkpoint, and drop this one',
      repository,
      '--id',
      backup.id,
    ),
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
      const verdicts = unreadable.map(({ id }) => ({ id, subject: id, whole: false, resumable: false }));
      const soundHistories = new Set<string>();
      for (const backup of all.toReversed()) {
        const { id, history } = backup;
        const stored = await storedJob(repository, backup).catch(unlessDamaged);
        if (!stored) continue;
        const { whole, damage } = await audit.check(id, stored);
        const [reason] = [
          ...damage.map(({ path = '', message }) => (message.includes(path) ? message : `${path}: ${message}`)),
          ...history.lostState.map((folder) => `It lacks ${folder}, which an earlier backup has.`),
          ...(stored.resumable || !stored.sink ? [] : ['It was forced past a blocking finding.']),
        ];
        if (reason !== undefined) findings.push(unsound(repository, backup, reason, soundHistories.has(history.id)));
        const resumable = whole && reason === undefined;
        if (resumable) soundHistories.add(history.id);
        verdicts.push({ id, subject: subjectOf(backup), whole, resumable });
      }

      const objects = await repository.objects();
      const byFile = groupBy([...audit.faults], ([hash]) => objects.fileOf(hash) ?? OBJECTS);
      for (const [path, faults] of byFile)
        findings.push(
          objectFinding(
            repository,
            path,
            faults.map(([, fault]) => fault),
            all,
          ),
        );
      const tables = [...((await objects.damagedFiles?.(audit.read.keys())) ?? [])].filter(
        ([path]) => !byFile.has(path),
      );
      findings.push(...tables.map(([path, error]) => tableFinding(path, error)));
      if (mayWrite) {
        const unsoundOnes = verdicts.filter((each) => each.whole && !each.resumable).map(({ subject }) => subject);
        const soundOnes = verdicts.filter((each) => each.resumable).map(({ subject }) => subject);
        const good = new Set([...audit.read.keys(), ...soundOnes]);
        await notes.add([...audit.faults.keys(), ...unsoundOnes, ...tables.map(([path]) => posix.basename(path))]);
        await notes.remove((subject) => good.has(subject) && !audit.faults.has(subject));
      }
      const backups = [...groupBy(verdicts, ({ id }) => id)].map(([id, jobs]) => ({
        id,
        time: timeOfId(id),
        whole: jobs.every(({ whole }) => whole),
        resumable: jobs.every(({ resumable }) => resumable),
      }));
      backups.sort((left, right) => (left.id < right.id ? -1 : 1));
      const read = { objects: audit.read.size, bytes: sum([...audit.read.values()]) };
      return { repository: repository.uri, backups, ...read, findings: rank(findings) };
    });
  });
}
