import { Fault } from '../../../formats/query/log-text.ts';
import { pathsOf } from '../../../stores/tree.ts';
import { count } from '../../../support/units.ts';
import { edited, type Amendment } from '../../amend/amendment.ts';
import { nameBatches } from '../../batch-log/findings.ts';
import { isWholeUpTo, listLog } from '../../batch-log/log-folder.ts';
import { readPlans, readProgress } from '../read/progress.ts';
import type { Query } from '../read/query.ts';
import { isFileSource, readSources } from '../read/sources.ts';
import { hasFilesOf } from '../read/state-needs.ts';
import { type RewindTarget, type WaysBack } from '../../amend/requests.ts';
import { type PlannedBatch } from '../../../formats/query/batch-logs.ts';
import { lastKafkaChange } from './kafka-history.ts';

const OF_A_BATCH =
  /^(?:offsets|commits|state\/\d+\/_metadata\/v2)\/(\d+)$|^state\/\d+\/_stateSchema\/[^/]+\/(\d+)_[^/]*$/;

/** The committed batches that have all their files, going by the listing. Oldest first. */
function wholeBatches(
  { snapshot, progress, operators }: Query,
  plans: ReadonlyMap<number, PlannedBatch | Fault>,
): RewindTarget[] {
  const { commits, isSparse } = progress;
  const sourceIds = [...new Set(snapshot.files.flatMap(({ path }) => /^sources\/([^/]+)\//.exec(path)?.[1] ?? []))];
  const logs = sourceIds.map((id) => listLog(snapshot.entries, `sources/${id}`, { compacts: true }));
  return commits.files.flatMap(({ batch }) => {
    const [plan, previous] = [plans.get(batch), plans.get(batch - 1)];
    if (!plan || plan instanceof Fault || previous instanceof Fault || (!previous && batch > 0 && !isSparse)) return [];
    const reached = plan.sources.flatMap(({ offset = '' }) => /^\{"logOffset":(\d+)\}$/.exec(offset)?.[1] ?? []);
    const hasInput = reached.every((offset) => logs.some((log) => isWholeUpTo(log, Number(offset))));
    const hasState = operators.every((operator) => hasFilesOf(operator, batch + 1));
    return hasInput && hasState ? [{ batch, time: new Date(plan.time).toISOString() }] : [];
  });
}

/** Makes `batch` the last that is planned and committed. The result still has to be checked. */
export async function rewindQuery({ snapshot, progress, operators }: Query, batch: number): Promise<Amendment> {
  const logs = pathsOf(snapshot.files).filter((path) => Number(OF_A_BATCH.exec(path)?.slice(1).join('')) > batch);
  const state = operators
    .flatMap(({ stores }) => stores.flatMap(({ files }) => files))
    .filter(({ version }) => version > batch + 1)
    .map(({ path }) => path);
  const earlier = edited(snapshot, { remove: [...logs, ...state] });
  const input = (await readSources(earlier, await readProgress(earlier)))
    .filter(isFileSource)
    .flatMap(({ log, to }) => log.files.filter((file) => file.batch > to).map(({ path }) => path));
  const last = Math.max(progress.planned ?? 0, progress.committed ?? 0);
  const steps = [
    ...(last > batch
      ? [
          `Take back the offsets and commits of ${nameBatches([[batch + 1, last]])}, so that batch ${batch} is the last.`,
        ]
      : []),
    ...(state.length > 0 ? [`Take back ${count(state.length, 'newer state file')}.`] : []),
    ...(input.length > 0
      ? [`Take back ${count(input.length, 'file')} of the log of seen input. That input is read again.`]
      : []),
  ];
  return { snapshot: edited(earlier, { remove: input }), steps, findings: [] };
}

export async function queryWaysBack(query: Query): Promise<WaysBack> {
  const plans = await readPlans(query.snapshot, query.progress);
  const changed = lastKafkaChange(plans) ?? -1;
  const whole = wholeBatches(query, plans);
  const ways = whole
    .filter(({ batch }) => batch >= changed)
    .map((target) => ({ ...target, take: () => rewindQuery(query, target.batch) }));
  const limit = `The Kafka offsets or topics were changed at batch ${changed}, and older batches hold those of before.`;
  return { ways, limit: ways.length < whole.length ? limit : undefined };
}
