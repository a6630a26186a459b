import { sameAddress } from '../formats/address.ts';
import type { Amendment, OffsetChange } from '../checkpoint/amend/amendment.ts';
import type { Build } from '../checkpoint/kinds/build.ts';
import type { Reference, RewriteRequest } from '../checkpoint/kinds/checkpoint.ts';
import type { ContentWatch } from '../checkpoint/folder/content-watch.ts';
import { rank, type Finding } from '../checkpoint/findings/finding.ts';
import { brokenTargets, unmatchedFlags } from '../checkpoint/addresses/flag-slips.ts';
import type { AnyCheckpoint } from '../checkpoint/kinds/index.ts';
import type { Change, MapRule } from '../checkpoint/addresses/mapping.ts';
import { leftInOldBucket } from '../checkpoint/addresses/old-bucket.ts';
import type { ClusterName } from '../stores/hdfs/cluster-name.ts';
import { withFreshSidecars, withoutSidecars } from '../checkpoint/folder/sidecars.ts';
import type { Snapshot } from '../checkpoint/folder/snapshot.ts';
import { holds } from '../stores/content.ts';
import { MIB } from '../support/units.ts';
import { locate } from '../stores/location.ts';
import type { Tree } from '../stores/tree.ts';
import { CkptError } from '../support/errors.ts';
import { examine, isOnLocalDisk, openSink } from './examine.ts';
import { pinListing, type Pinned } from './pin.ts';
import type { Session } from './session.ts';
import { asWarning, countedFor, isAboutThePlace, isDamage } from '../checkpoint/findings/weigh.ts';

/** What the user wants changed, beyond what follows from the new address. */
export type Edits = Pick<RewriteRequest, 'map' | 'leave' | 'set' | 'unset'>;

/** What a destination is to hold. */
export interface Payload {
  snapshot: Snapshot;
  /** The checkpoint that `snapshot` holds; undefined for a plain folder. */
  checkpoint?: AnyCheckpoint;
  /** Checks the files of `snapshot` as they are read. */
  content?: ContentWatch;
}

export interface Plan extends Payload {
  changes: Change[];
  jobChanges?: MapRule[];
  /** What the source records. */
  references?: Reference[];
  steps?: string[];
  offsets?: OffsetChange[];
  findings: Finding[];
  /** Runs the plan's own checks on what was written. */
  check?: (written: Snapshot) => Promise<Finding[]>;
}

/** A plan on its way to the destination. */
export type WatchedPlan = Plan & { content: ContentWatch };

/** With `force`, a planner does what it can with a source that it would otherwise give up on. */
export type Planner = (pinned: Pinned, mode: { force?: boolean }) => Promise<Plan>;

/** What is wrong with the source wherever it goes, as far as its metadata shows. */
async function examineSource(
  session: Session,
  { checkpoint, findings }: Pinned,
  leave?: readonly string[],
): Promise<{ recorded: string | null; findings: Finding[]; references?: Reference[] }> {
  if (!checkpoint) return { recorded: null, findings };
  const inspection = await examine(checkpoint, { leave, showSecrets: session.options.showSecrets });
  return {
    recorded: inspection.checkpointDir,
    references: inspection.references,
    findings: [...findings, ...inspection.findings],
  };
}

function stillNames(recorded: string): Finding {
  return {
    code: 'moved',
    severity: 'warning',
    message: `The copy still records ${recorded}, so a job may be started on it at that address only.`,
    hint: 'To resume anywhere else, use ckpt migrate.',
  };
}

export interface ExactRequest {
  /** The folder that takes the copy; undefined for an archive or a repository, where Spark will not look. */
  folder?: string;
}

/** Keeps the bytes. Damage blocks; what depends on the place does not. */
export function exactPlanner(session: Session, { folder }: ExactRequest): Planner {
  return async (pinned) => {
    const { checkpoint, listed } = pinned;
    const { recorded, findings: found } = await examineSource(session, pinned);
    const findings = countedFor('copy', found);
    if (folder !== undefined && recorded !== null && !sameAddress(recorded, folder))
      findings.push(stillNames(recorded));
    const keepsSidecars = folder === undefined || isOnLocalDisk(folder);
    const snapshot = checkpoint && !keepsSidecars ? withoutSidecars(checkpoint.snapshot) : checkpoint?.snapshot;
    return {
      snapshot: snapshot ?? listed,
      checkpoint,
      changes: [],
      findings,
    };
  };
}

/** The address that a rewritten tree must record: `--as`, or the destination where Spark can run on it. */
export async function addressFor(destination: string, unusable: string | undefined, as?: string): Promise<string> {
  if (as !== undefined) return (await locate(as)).uri;
  if (unusable === undefined) return destination;
  throw new CkptError('usage', `${destination} is ${unusable}, which Spark cannot checkpoint to`, {
    hint: 'Say where the job will see the checkpoint, as in --as hdfs://new-master:8020/user/hadoop/checkpoint.',
  });
}

/** Where a checkpoint comes from, and where the job will find it and its output. */
export interface Route extends Pick<RewriteRequest, 'address' | 'origin'> {
  /** Where the checkpoint was last used, if that is not where it is read. */
  lastUsedAt?: string;
  sink?: string;
  /** What the job will run with there. */
  build?: Build;
  /** The sink as it will be, where this run changes it too. */
  sinkAfter?: (checkpoint: AnyCheckpoint) => Promise<Tree | undefined>;
}

/** Changes how far the job has come, and then plans as usual. */
export function amending(amend: (checkpoint: AnyCheckpoint) => Promise<Amendment>, planner: Planner): Planner {
  return async (pinned, mode) => {
    if (!pinned.checkpoint) return planner(pinned, mode);
    const { snapshot, findings, ...told } = await amend(pinned.checkpoint);
    const plan = await planner({ ...pinned, checkpoint: (await pinListing(snapshot, false)).checkpoint }, mode);
    // Offsets that the user has set are meant, wherever the brokers are and whichever way they go.
    const isSet = told.offsets?.some(({ from, to }) => from !== to);
    return {
      ...plan,
      ...told,
      findings: [...findings, ...plan.findings.filter(({ code }) => !isSet || code !== 'kafka-offsets')],
    };
  };
}

/** Reads back what is large and still in memory, and uses that copy if they agree, so that it is not held twice. */
async function sharingLarge(written: Snapshot, planned: Snapshot): Promise<Snapshot> {
  const hold = new Map<string, Buffer>();
  for (const { path, size } of written.files) {
    const bytes = planned.content(path);
    if (size > MIB && Buffer.isBuffer(bytes) && (await holds(await written.open(path), bytes))) hold.set(path, bytes);
  }
  return written.edit({ hold });
}

/** Maps the addresses, then judges the result at its new address before anything is written. */
export function rewritePlanner(session: Session, route: Route, edits: Edits): Planner {
  const { address, origin } = route;
  const { leave } = edits;
  const { showSecrets } = session.options;
  let cluster: ClusterName | undefined;
  const judge = async (snapshot: Snapshot, homes: readonly string[]): Promise<Pinned> => {
    const result = await pinListing(snapshot, false);
    const opened = await openSink(session, route.sink, result.checkpoint);
    const sink = (result.checkpoint && (await route.sinkAfter?.(result.checkpoint))) ?? opened;
    const request = { at: address, build: route.build, cluster, leave, sink, reach: session.reach, showSecrets };
    if (!result.checkpoint) return result;
    const { findings, references } = await examine(result.checkpoint, request);
    return {
      ...result,
      findings: [...countedFor('move', findings), ...leftInOldBucket(references, homes, address, leave)],
    };
  };

  return async (pinned, { force }) => {
    const { checkpoint, listed } = pinned;
    const source = await examineSource(session, pinned, leave);
    const ofSource = [...brokenTargets(edits.map), ...source.findings.filter((finding) => !isAboutThePlace(finding))];
    const homes = [route.lastUsedAt ?? listed.uri, source.recorded ?? ''];
    const isHopeless = ofSource.some((finding) => isDamage(finding) && finding.code !== 'stale-checksum');
    if (!checkpoint || (isHopeless && !force)) return { snapshot: listed, checkpoint, changes: [], findings: ofSource };

    session.progress({ phase: 'Rewriting' });
    cluster = await session.clusterAt(address);
    const rewritten = await checkpoint.rewrite({ ...edits, address, origin, cluster, showSecrets });
    // Sidecars are made last, so that the checks need not compute what they would only compare with itself.
    const result = await judge(withoutSidecars(rewritten.snapshot), homes);
    const snapshot = isOnLocalDisk(address)
      ? withFreshSidecars(rewritten.snapshot)
      : withoutSidecars(rewritten.snapshot);
    const hasFlags = rewritten.unused.length > 0 || Boolean(leave?.length);
    const slips = hasFlags ? unmatchedFlags(edits, rewritten.unused, await checkpoint.recorded()) : [];
    const told = [...slips, ...rewritten.findings, ...result.findings];
    const untold = ofSource
      // A file that was parsed and written anew gets a new sidecar.
      .map((found) =>
        found.code === 'stale-checksum' && snapshot.isReplaced(found.path ?? '') ? asWarning(found) : found,
      )
      .filter((found) => !told.some(({ code, severity }) => code === found.code && severity === found.severity));
    return {
      snapshot,
      checkpoint: result.checkpoint,
      changes: rewritten.changes,
      jobChanges: rewritten.jobChanges,
      references: source.references,
      findings: rank([...untold, ...told]),
      check: async (written) => (await judge(await sharingLarge(written, snapshot), homes)).findings,
    };
  };
}
