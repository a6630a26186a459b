// The steps of a move that ask brokers.
import { isLeft, Mapping, type MapRule } from '../../checkpoint/addresses/mapping.ts';
import { checkFits } from '../../checkpoint/amend/kafka-move.ts';
import { blocks, type Finding } from '../../checkpoint/findings/finding.ts';
import { checkpointOf, noting, type Job, type Step } from '../../checkpoint/job/job.ts';
import { moveInKafka } from '../../checkpoint/job/steps/kafka.ts';
import type { Edits } from '../../checkpoint/job/steps/move.ts';
import { findInMirror, type MirrorPlace, type MirrorRequest } from '../../checkpoint/kafka/mirror.ts';
import { keyOf } from '../../formats/kafka-offsets.ts';
import { parseBrokerList } from '../../formats/kafka/broker-list.ts';
import type { KafkaPosition } from '../../formats/query/batch-logs.ts';
import type { Brokers } from '../../stores/kafka/brokers.ts';
import { usageError } from '../../support/errors.ts';
import { lagOf } from './positions.ts';

export function checkOnBrokers(brokers: Brokers): Step {
  return async (job) => {
    const { findings } = await lagOf(checkpointOf(job), brokers);
    return { ...job, checkpoint: noting(job.checkpoint, { findings }) };
  };
}

export function inMirror({ mirrorTopic, partition, mirrorOffset }: MirrorPlace): KafkaPosition[] {
  return mirrorOffset === null ? [] : [{ topic: mirrorTopic, partition, offset: mirrorOffset }];
}

/** Under the same topic names, the mirror's offsets would otherwise be looked up in the source. */
export function isPlacedAlready(
  placedIn: string | undefined,
  positions: readonly KafkaPosition[],
  { mirror, topics }: MirrorRequest,
): boolean {
  const isSame = parseBrokerList(mirror.address).some((seed) => placedIn?.split(',').includes(seed));
  return isSame && positions.every(({ topic }) => (topics.get(topic) ?? topic) === topic);
}

function changeTheCode(places: readonly MirrorPlace[], address: string): Finding {
  const where = `${[...new Set(places.map(({ mirrorTopic }) => mirrorTopic))].join(', ')} at ${address}`;
  const message = `The job takes its brokers and its topics from its code. Have it read ${where}.`;
  return { code: 'mirror-place', severity: 'info', message, assumes: `its code reads ${where}` };
}

/** Has the job go on from its place in a mirror. */
export function moveToMirror(request: MirrorRequest): Step {
  const { topics, mirror } = request;
  const seeds = parseBrokerList(mirror.address).join(',');
  return async (original) => {
    const { sources = [], mirror: placedIn } = (await checkpointOf(original).kafkaPositions?.()) ?? {};
    if (sources.length === 0) throw usageError('The checkpoint holds no Kafka offsets', 'Leave out --mirror.');
    const positions = sources.flatMap(({ partitions }) => partitions);
    checkFits(sources, { positions, topics });
    if (isPlacedAlready(placedIn, positions, request)) {
      const message = `The job has already been placed in the mirror at ${mirror.address}, so its offsets stay.`;
      const findings: Finding[] = [{ code: 'mirror-place', severity: 'info', message }];
      return { ...original, checkpoint: noting(original.checkpoint, { findings }) };
    }
    const { places, findings } = await findInMirror(positions, request);
    const job = { ...original, checkpoint: noting(original.checkpoint, { findings }) };
    if (blocks(findings)) return job;

    const moved = await moveInKafka({ positions: places.flatMap(inMirror), topics, mirror: seeds })(job);
    const repeats = new Map(places.map((each) => [keyOf(each), each.mayRepeat]));
    const offsets = moved.checkpoint.account.offsets.map((each) => ({ ...each, mayRepeat: repeats.get(keyOf(each)) }));
    const isInCode = sources.some(({ brokers }) => brokers === undefined);
    const reminder = isInCode ? [changeTheCode(places, mirror.address)] : [];
    return { ...moved, checkpoint: noting(moved.checkpoint, { findings: reminder, offsets }) };
  };
}

/** A job that has saved its brokers gets the mirror's, unless the user says what becomes of them. */
export async function withMirrorsBrokers(job: Job, edits: Edits, mirror: string | undefined): Promise<Edits> {
  if (mirror === undefined) return edits;
  const { sources = [] } = (await checkpointOf(job).kafkaPositions?.()) ?? {};
  const seeds = parseBrokerList(mirror);
  const isTheUsers = (text: string): boolean =>
    isLeft(text, edits.leave) || new Mapping(edits).preview(text).text !== text;
  const saved = sources.flatMap(({ brokers }) =>
    brokers === undefined || isTheUsers(brokers) ? [] : brokers.split(','),
  );
  const rules = [...new Set(saved.map((each) => each.trim()))]
    .filter((from) => from !== '' && !seeds.includes(from) && !isTheUsers(from))
    .map((from, index): MapRule => ({ from, to: seeds[index % seeds.length] ?? mirror }));
  return { ...edits, map: [...(edits.map ?? []), ...rules] };
}
