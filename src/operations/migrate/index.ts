import { rank, type Finding } from '../../checkpoint/findings/finding.ts';
import type { MapRule } from '../../checkpoint/addresses/mapping.ts';
import { isArchive } from '../../containers/archive/names.ts';
import { pathUnder } from '../../formats/address.ts';
import { jobStillRuns } from '../../pipeline/destinations/beside.ts';
import { openTarget } from '../../pipeline/destinations/target.ts';
import { emptyReport, runTransfer, type TransferReport } from '../../pipeline/pipeline.ts';
import { rewritePlanner, type Planner, type Route } from '../../pipeline/plan.ts';
import { withSession, type OperationOptions, type Session } from '../../pipeline/session.ts';
import { CkptError } from '../../support/errors.ts';
import { withKafkaMove } from '../amend/kafka.ts';
import { buildOf } from '../build.ts';
import { editsOf, engineOf, runModeOf, targetOf } from '../transfer-options.ts';
import type { DestinationOptions, EngineOptions, MappingOptions } from '../transfer-options.ts';
import { foldersLeftBehind, Luggage } from './luggage.ts';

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

/** A folder that was brought has proved damaged. */
class LuggageBlocked extends Error {}

async function openLuggage(session: Session, options: MigrateOptions): Promise<Luggage[]> {
  const { bring = [], replace, force, precopy } = options;
  const taken = await Promise.all([options.source, options.destination].map((text) => session.place(text)));
  const all: Luggage[] = [];
  for (const rule of bring)
    all.push(await Luggage.open(session, rule, { replace, force, precopy }, [...taken, ...all.map(({ to }) => to)]));
  return all;
}

function findingsOf(luggage: readonly Luggage[]): Finding[] {
  return luggage.flatMap(({ report }) =>
    (report?.findings ?? []).map((found) => ({ ...found, message: `${report?.source ?? ''}: ${found.message}` })),
  );
}

/** Maps the folders that are brought, holds the checkpoint against its sink, and refuses early what they would refuse. */
function plannerWith(session: Session, options: MigrateOptions, route: Route, luggage: readonly Luggage[]): Planner {
  const edits = editsOf(options);
  return async (pinned, mode) => {
    const { checkpoint, running, listed } = pinned;
    if (!checkpoint || luggage.length === 0) return rewritePlanner(session, route, edits)(pinned, mode);
    // Its sink would be copied at a later moment than itself, and so be ahead.
    if (running && !(options.precopy || options.dryRun || mode.force)) throw jobStillRuns(listed.uri);
    const roles = await Promise.all(luggage.map((each) => each.rolesIn(checkpoint)));
    const [sink, another] = luggage.filter((_, index) => roles[index]?.isSink);
    if (another)
      throw new CkptError(
        'usage',
        `A query has one sink, and --bring names ${sink?.from.location.uri ?? ''} and ${another.from.location.uri}`,
        { hint: 'Move the other with a ckpt migrate of its own.' },
      );
    const sinkAfter = (): Promise<Luggage['tree'] | undefined> => Promise.resolve(running ? undefined : sink?.tree);
    const map = [...(edits.map ?? []), ...roles.flatMap(({ rules }) => rules)];
    const plan = await rewritePlanner(session, { ...route, sinkAfter }, { ...edits, map })(pinned, mode);
    for (const each of luggage) await each.move({ ...runModeOf(options), dryRun: true });
    const isBrought = ({ code, hint = '' }: Finding): boolean =>
      code === 'missing-input' && luggage.some(({ to }) => hint.includes(to.location.uri));
    return { ...plan, findings: [...plan.findings.filter((found) => !isBrought(found)), ...findingsOf(luggage)] };
  };
}

/** Copies and rewrites, so that the job resumes from the destination. */
export function migrate(options: MigrateOptions): Promise<MigrateReport> {
  return withSession(options, async (session) => {
    const { precopy = false, sink } = options;
    const from = await session.place(options.source);
    const target = await openTarget(session, from, { ...targetOf(options), precopy }, engineOf(options));
    const address = await target.address(options.as);
    const { scheme, path, uri } = from.location;
    const origin = scheme === 'hdfs' && !isArchive(path) ? uri : undefined;
    const luggage = await openLuggage(session, options);
    const mapped = await withKafkaMove(
      session,
      options,
      plannerWith(session, options, { address, origin, sink, build: await buildOf(options) }, luggage),
    );
    let leftBehind: MapRule[] = [];
    const planner: Planner = async (pinned, mode) => {
      const plan = await mapped(pinned, mode);
      const references = (plan.references ?? []).filter(
        (each) => plan.checkpoint?.kind !== 'file-sink' && pathUnder(uri, each.uri) === undefined,
      );
      leftBehind = foldersLeftBehind(
        references,
        address,
        options,
        luggage.map((each) => each.from.location.uri),
      );
      return plan;
    };
    const [{ destination }, mode, waiting] = [target, runModeOf(options), [...luggage]];
    // The folders go first, so that the checkpoint is checked beside them and becomes startable last.
    const beforeStaging = async (): Promise<void> => {
      for (const each of waiting.splice(0))
        if ((await each.move(mode)).status === 'blocked') throw new LuggageBlocked();
    };
    const source = await session.tree(options.source);
    const report = await runTransfer(session, { source, planner, destination, address, beforeStaging, ...mode }).catch(
      (error: unknown): TransferReport => {
        if (!(error instanceof LuggageBlocked)) throw error;
        return { ...emptyReport(source.uri, destination.uri), findings: rank(findingsOf(luggage)) };
      },
    );
    return { ...report, precopy, brought: luggage.flatMap((each) => each.report ?? []), leftBehind };
  });
}
