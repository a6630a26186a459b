import { posix } from 'node:path';
import { commandOf } from '../../../pipeline/incomplete-marker.ts';
import { withSession } from '../../../pipeline/session.ts';
import { migrationOf, type MigrateOptions } from '../../migrate/index.ts';
import { checkStopUsage } from '../../stop/index.ts';
import { flagWords } from '../../transfer-options.ts';
import type { ListedJob, StopWay } from '../file/job-file.ts';
import { Replacement, type ReplacementOptions } from './replacement.ts';
import type { MoveReport } from './report.ts';

export interface MoveOptions extends MigrateOptions, StopWay, ReplacementOptions {
  /** As `force`, for the stop alone. */
  forceStop?: boolean;
}

/** Does for one running job what `moveJobs` does for a file, but for the start. */
export function move(options: MoveOptions): Promise<MoveReport> {
  return withSession(options, async (session) => {
    const { marker, pid, name, yarn, resourceManager, sshOptions, sudo, forceStop } = options;
    const stop = { marker, pid, name, yarn, resourceManager, sshOptions, sudo, force: forceStop };
    checkStopUsage(stop);
    const { uri } = (await session.place(options.source)).location;
    const root = (await session.place(options.destination)).location.uri;
    const checkpoint = { uri, relative: '' };
    const job: ListedJob = { name: posix.basename(uri), checkpoint, inputs: [], stop, edits: {}, shape: {}, reads: [] };
    const { change, words } = await migrationOf(session, options);
    const stopWords = flagWords({
      ...{ marker, pid, name, yarn, sudo },
      ...{ 'resource-manager': resourceManager, 'ssh-option': sshOptions, 'force-stop': forceStop },
    });
    const command = commandOf(session, { command: ['ckpt', 'move', ...words, ...stopWords] });
    const plan = { jobs: [job], changes: [change], root, command, findings: [] };
    return new Replacement(session, plan, options).run();
  });
}
