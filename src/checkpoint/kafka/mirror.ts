// Finds where a job goes on in a mirror of its topics.
import { keyOf } from '../../formats/kafka-offsets.ts';
import type { Fingerprint } from '../../formats/kafka/fingerprint.ts';
import type { KafkaPosition } from '../../formats/query/batch-logs.ts';
import type { Brokers } from '../../stores/kafka/brokers.ts';
import { hasCode } from '../../support/errors.ts';
import { inParallel } from '../../support/parallel.ts';
import type { Finding } from '../findings/finding.ts';
import { takeFingerprint, type Reference } from './fingerprint.ts';
import { checkPosition, distinct, PARTITIONS_AT_ONCE } from './lag.ts';
import { locate } from './locate.ts';
import { findingsOf, type Outcome } from './mirror-findings.ts';
import { idOf } from './runs.ts';
import type { Reach } from './scan.ts';

export interface MirrorRequest {
  mirror: Brokers;
  /** The cluster that the job has read. */
  source?: Brokers;
  /** Those of the backup that the job comes from. */
  fingerprints?: readonly Fingerprint[];
  /** The mirror's name of each topic, by the source's. */
  topics: ReadonlyMap<string, string>;
  nearest?: boolean;
}

/** What was found for one partition. */
export interface MirrorPlace extends KafkaPosition {
  mirrorTopic: string;
  /** In decimal. Unless it is `exact`, the nearest earlier place; null if there is none. */
  mirrorOffset: string | null;
  exact: boolean;
  /** The most records that the job may read twice from there. */
  mayRepeat: number;
  /** How many of the records that the job has read the mirror has yet to receive. */
  lacks: number;
  /** What the mirror was compared with. */
  by: 'source' | 'fingerprint' | null;
}

/** The fewer the partitions, the further each is read beyond the place. */
function reachFor(partitions: number): Reach {
  return { run: 8, quiet: Math.round(Math.min(Math.max(50_000 / partitions, 250), 5000)), most: 250_000 };
}

/** The source, unless it is out of reach and the backup can stand in for it. */
async function reachable({ source, fingerprints = [] }: MirrorRequest, topic: string): Promise<[Brokers?, string?]> {
  try {
    await source?.topic(topic);
    return [source];
  } catch (error) {
    if (fingerprints.length === 0 || !hasCode(error, 'unreachable', 'unavailable')) throw error;
    return [undefined, error.message];
  }
}

async function referenceFor(
  position: KafkaPosition,
  { source, fingerprints = [] }: MirrorRequest,
  reach: Reach,
): Promise<Pick<Outcome, 'by' | 'problem'> & { reference?: Reference }> {
  const stored = fingerprints.find(
    (each) => keyOf(each) === keyOf(position) && String(each.offset) === position.offset,
  );
  const ask = async (brokers: Brokers): Promise<[Reference?, string?]> => {
    const { origin, problem } = await checkPosition(brokers, position);
    // Further than the mirror is read, so that all that is found there is known.
    return [
      origin && (await takeFingerprint(origin, { ...reach, quiet: Math.round(1.2 * reach.quiet) }, true)),
      problem,
    ];
  };
  const [live, problem] = source
    ? await ask(source).catch((error: unknown) => {
        if (stored && hasCode(error, 'unreachable', 'unavailable')) return [];
        throw error;
      })
    : [];
  // A source that was made anew, or has lost records, no longer shows what the job has read.
  const [then, now] = [stored, live].map((each) => each?.before.slice(-1).map(idOf).join());
  if (live && (!then || then === now)) return { reference: live, by: 'source' };
  return stored ? { reference: stored, by: 'fingerprint' } : { by: null, problem };
}

async function place(position: KafkaPosition, request: MirrorRequest, reach: Reach): Promise<Outcome> {
  const { mirror, topics } = request;
  const mirrorTopic = topics.get(position.topic) ?? position.topic;
  const copy = await mirror.topic(mirrorTopic);
  const subject = { position, mirrorTopic, by: null };
  if (!copy) return { ...subject, fault: 'no-topic' };
  if (position.partition >= copy.partitions) return { ...subject, fault: 'no-partition' };
  if (copy.settings?.stampsRecords) return { ...subject, fault: 'own-timestamps' };
  const log = mirror.log({ topic: mirrorTopic, partition: position.partition });
  // Before the source's, so that the mirror cannot seem to be ahead of it.
  const bounds = await log.bounds();
  const { reference, ...basis } = await referenceFor(position, request, reach);
  if (!reference) return { ...subject, ...basis, fault: 'no-reference' };
  return { ...subject, ...basis, located: await locate(reference, { log, bounds, settings: copy.settings }, reach) };
}

function placeOf({ position, mirrorTopic, by, located }: Outcome): MirrorPlace {
  const { place: found, obstacle } = located ?? {};
  return {
    ...position,
    mirrorTopic,
    mirrorOffset: found ? String(found.at) : null,
    exact: found !== undefined && !obstacle,
    mayRepeat: found?.twice ?? 0,
    lacks: obstacle?.kind === 'behind' ? obstacle.lacks : 0,
    by,
  };
}

/** Unless a finding blocks, every partition has a place. */
export async function findInMirror(
  positions: readonly KafkaPosition[],
  request: MirrorRequest,
): Promise<{ places: MirrorPlace[]; findings: Finding[] }> {
  const all = distinct(positions);
  const [source, outage] = await reachable(request, all[0]?.topic ?? '');
  const reach = reachFor(all.length);
  const outcomes = await inParallel(all, PARTITIONS_AT_ONCE, (each) => place(each, { ...request, source }, reach));
  const findings = findingsOf(outcomes, request.mirror.address, request.nearest);
  if (outage !== undefined)
    findings.push({
      code: 'mirror-place',
      severity: 'info',
      message: `The backup's fingerprint stands in for the source. ${outage}.`,
    });
  return { places: outcomes.map(placeOf), findings };
}
