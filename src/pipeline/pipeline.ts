import type { OffsetChange } from '../checkpoint/amend/amendment.ts';
import { assumptionsOf, blocks, rank, type Finding } from '../checkpoint/findings/finding.ts';
import type { Change, MapRule } from '../checkpoint/addresses/mapping.ts';
import { pathsOf, totalSize, type Tree } from '../stores/tree.ts';
import { onSnapshot, type PinChecks, type Pinned, type PinRequest } from './pin.ts';
import type { Session } from './session.ts';
import type { Destination } from './destinations/destination.ts';
import type { Plan, Planner, WatchedPlan } from './plan.ts';
import { watchContent } from './watch-content.ts';
import { isDamage } from '../checkpoint/findings/weigh.ts';

export interface RunMode {
  dryRun?: boolean;
  force?: boolean;
  shallow?: boolean;
}

export interface TransferReport {
  /** `planned` for a dry run. When it is `blocked`, nothing was written. */
  status: 'done' | 'planned' | 'blocked';
  /** Null for a plain folder, or where no checkpoint was found. */
  kind: 'dstream' | 'structured' | 'file-sink' | null;
  source: string;
  destination: string;
  /** The address that the result records; null where the bytes were kept. */
  address: string | null;
  /** A DStream's batch time in epoch milliseconds, or a query's batch id. */
  batch: number | null;
  /** The source was seen to change. */
  running: boolean;
  files: number;
  bytes: number;
  /** Of these, what an earlier run had copied: a precopy, or one that was interrupted. */
  reused: { files: number; bytes: number };
  changes: Change[];
  /** Each whole text in the job's own code and data that changed, as opposed to Spark's fields. */
  jobChanges: MapRule[];
  /** What is done to how far the job has come, in plain words. */
  steps: string[];
  /** With `offsets` or `topics`: what becomes of each Kafka partition. */
  offsets: OffsetChange[];
  /** What the result takes on trust, since the files cannot tell. Each completes "provided that …". */
  assumptions: string[];
  /** Files whose content differs from the source's. */
  rewritten: string[];
  /** Files of the source that the result does not hold. */
  leftOut: string[];
  /** Where the destination's earlier content, or the originals of a rewrite, are kept. */
  keptAt: string | null;
  findings: Finding[];
}

export interface Transfer extends RunMode, PinRequest {
  source: Tree;
  planner: Planner;
  destination: Destination;
  address?: string;
  /** Runs before the first write, once the plan stands. */
  beforeStaging?: () => Promise<void>;
  /** Runs once the result has been checked, and before a job can resume from it. */
  beforePublishing?: () => Promise<void>;
}

/** The report of a run that was blocked before it had a plan. */
export function emptyReport(source: string, destination: string): TransferReport {
  const unknown = { kind: null, address: null, batch: null, keptAt: null, running: false, files: 0, bytes: 0 };
  return {
    status: 'blocked',
    source,
    destination,
    ...unknown,
    reused: { files: 0, bytes: 0 },
    changes: [],
    jobChanges: [],
    steps: [],
    offsets: [],
    assumptions: [],
    rewritten: [],
    leftOut: [],
    findings: [],
  };
}

function reportOf(transfer: Transfer, pinned: Pinned, plan: Plan, status: TransferReport['status']): TransferReport {
  const { snapshot } = plan;
  const { files } = snapshot;
  return {
    status,
    kind: pinned.checkpoint?.kind ?? null,
    source: transfer.source.uri,
    destination: transfer.destination.uri,
    address: transfer.address ?? null,
    batch: pinned.checkpoint?.position?.batch ?? null,
    running: pinned.running,
    files: files.length,
    bytes: totalSize(files),
    reused: transfer.destination.reused ?? { files: 0, bytes: 0 },
    changes: plan.changes,
    jobChanges: plan.jobChanges ?? [],
    steps: plan.steps ?? [],
    offsets: plan.offsets ?? [],
    assumptions: assumptionsOf(plan.findings),
    rewritten: pathsOf(files).filter((path) => snapshot.isReplaced(path)),
    leftOut: pathsOf(pinned.listed.files).filter((path) => !snapshot.entry(path)),
    keptAt: status === 'blocked' ? null : (transfer.destination.keptAt ?? null),
    findings: rank([...plan.findings, ...(plan.content?.findings ?? []), ...(transfer.destination.findings ?? [])]),
  };
}

/** No `force` makes a checkpoint of nothing, or puts nothing in the place of something. */
function isStopped({ force, address, destination }: Transfer, { findings }: Plan): boolean {
  const isNothing = findings.some(({ code }) => code === 'not-a-checkpoint');
  if (isNothing && (address !== undefined || destination.keptAt !== undefined)) return true;
  return blocks(findings) && !force;
}

/** Ends the staging of a source whose content has proved damaged. */
class Damaged extends Error {}

async function carryOut(
  session: Session,
  transfer: Transfer,
  plan: WatchedPlan,
  { confirm, doubt }: PinChecks,
): Promise<{ status: TransferReport['status']; findings?: Finding[] }> {
  const { destination, dryRun, force } = transfer;
  const checkRest = async (): Promise<void> => {
    session.progress({ phase: 'Checking the state' });
    if (!blocks(await plan.content.finish())) return;
    await doubt();
    if (!force) throw new Damaged();
  };
  try {
    if (dryRun || destination.displacesFirst) await checkRest();
    if (dryRun) return { status: 'planned' };
    await transfer.beforeStaging?.();
    const written = await destination.stage(plan, () => checkRest().then(confirm));
    session.progress({ phase: 'Checking the result' });
    const findings = written && plan.check && !force ? await plan.check(written) : [];
    if (blocks(findings)) return await doubt().then(() => ({ status: 'blocked', findings }));
  } catch (error) {
    if (error instanceof Damaged) return { status: 'blocked' };
    throw error;
  }
  await transfer.beforePublishing?.();
  await destination.publish();
  return { status: 'done' };
}

/** The one way that anything is moved: pin a snapshot, map it, write it, check it, publish it. */
export async function runTransfer(session: Session, transfer: Transfer): Promise<TransferReport> {
  const { source, planner, destination, force, shallow, plain, watch = 'briefly' } = transfer;
  await destination.check();

  let earlier: WatchedPlan | undefined;
  try {
    const report = await onSnapshot(session, source, { plain, watch }, async (pinned, checks) => {
      const mapped = await planner(pinned, { force });
      if (mapped.findings.some(isDamage)) await checks.doubt();
      if (isStopped(transfer, mapped)) return reportOf(transfer, pinned, mapped, 'blocked');
      const planned = { ...mapped, findings: [...mapped.findings, ...((await destination.weigh?.(mapped)) ?? [])] };
      if (isStopped(transfer, planned)) return reportOf(transfer, pinned, planned, 'blocked');

      const plan = await watchContent(pinned, planned, { shallow, bypassed: destination.bypassed, earlier });
      earlier = plan;
      const { status, findings = plan.findings } = await carryOut(session, transfer, plan, checks);
      return reportOf(transfer, pinned, { ...plan, findings }, status);
    });
    if (report.status !== 'done') await destination.abandon();
    return report;
  } catch (error) {
    await destination.abandon(error);
    throw error;
  }
}
