import type { MapRule } from '../../checkpoint/addresses/mapping.ts';
import { pathUnder } from '../../formats/address.ts';
import { applyOne } from '../../pipeline/apply.ts';
import type { JobChange } from '../../pipeline/change.ts';
import type { TransferReport } from '../../pipeline/report.ts';
import { withSession, type OperationOptions, type Session } from '../../pipeline/session.ts';
import { moveOf } from '../move.ts';
import { engineOf, flagWords, mappingWords, runModeOf } from '../transfer-options.ts';
import type { DestinationOptions, EngineOptions, MappingOptions } from '../transfer-options.ts';
import { foldersLeftBehind, sinkAmongBrought } from './brought.ts';

export interface MigrateOptions extends OperationOptions, DestinationOptions, EngineOptions, MappingOptions {
  source: string;
  /** The job's input and output folders, to move and to map in the same run. */
  bring?: readonly MapRule[];
  /** Copy what will not change while the job still runs, and leave nothing startable. */
  precopy?: boolean;
}

export interface MigrateReport extends TransferReport {
  precopy: boolean;
  /** One for each folder of `bring`. */
  brought: TransferReport[];
  /** The folders that the job names and that stay on the old cluster, each with where the job will look for it. */
  leftBehind: MapRule[];
}

/** The change that these options ask for, and the same as words of a command. */
export async function migrationOf(
  session: Session,
  options: MigrateOptions,
): Promise<{ change: JobChange; words: string[] }> {
  const { source, destination, bring = [], precopy, dryRun, sink } = options;
  const plain = await moveOf(session, { from: source, to: destination, engine: engineOf(options) }, options, bring);
  const change: JobChange = {
    ...plain,
    steps: plain.output || sink === undefined ? [sinkAmongBrought, ...plain.steps] : plain.steps,
    // What the job writes later would stay behind, in its output too.
    mustBeStopped: bring.length > 0 && !precopy && !dryRun,
  };
  const flags = [...mappingWords(options), ...flagWords({ bring: bring.map(({ from, to }) => `${from}=${to}`) })];
  return { change, words: [source, destination, ...flags] };
}

/** Copies and rewrites, so that the job resumes from the destination. */
export function migrate(options: MigrateOptions): Promise<MigrateReport> {
  return withSession(options, async (session) => {
    const { precopy = false, replace } = options;
    const { change, words } = await migrationOf(session, options);
    const run = { command: ['ckpt', 'migrate', ...words], replace, ...runModeOf(options, precopy) };
    const { checkpoint: report, inputs: brought, references } = await applyOne(session, change, run);
    const named = references.filter(
      ({ uri }) => report.kind !== 'file-sink' && pathUnder(report.source, uri) === undefined,
    );
    const leftBehind = foldersLeftBehind(
      named,
      report.address ?? '',
      options,
      brought.map((each) => each.source),
    );
    return { ...report, precopy, brought, leftBehind };
  });
}
