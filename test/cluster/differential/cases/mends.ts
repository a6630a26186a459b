import { repair, rewind } from '../../../../src/index.ts';
import type { Case } from '../case.ts';
import { DSTREAM_DAMAGES, QUERY_DAMAGES, REPAIRABLE, setBack } from '../damages.ts';
import {
  CHANGELOG_DEDUPLICATION,
  DEDUPLICATION,
  FILE_TOTALS,
  RECEIVER_TOTALS,
  ROCKSDB_TOTALS,
  STATELESS,
} from '../jobs/index.ts';
import { inPlace, olderBackup, REPAIR } from '../moves.ts';

const rewindTo = (toBatch: number) => inPlace(`rewind to ${toBatch}`, rewind, () => ({ toBatch }));
const TO_THE_OLDEST = inPlace('rewind to the oldest batch', rewind, async (location) => ({
  toBatch: (await rewind({ location })).targets[0].batch,
}));
const REPAIR_WITH_REPLAY = inPlace('repair --accept-replay', repair, () => ({ acceptReplay: true }));
const BOTH_PROVIDERS = [DEDUPLICATION, CHANGELOG_DEDUPLICATION];
const { metadataGone, commitEmptied, sourceTorn, stateTorn, snapshotTorn, ...ofTheSink } = REPAIRABLE;
const OF_THE_CHECKPOINT = [
  commitEmptied,
  QUERY_DAMAGES.offsetsTorn,
  sourceTorn,
  stateTorn,
  snapshotTorn,
  setBack(4, 3),
];

const mends: Case[] = [
  ...[...BOTH_PROVIDERS, ROCKSDB_TOTALS].flatMap((job) =>
    [0, 1, 3].map((batch) => ({ job, move: rewindTo(batch), ci: batch === 1 && job !== ROCKSDB_TOTALS })),
  ),
  ...BOTH_PROVIDERS.map((job) => ({ job, move: olderBackup(true) })),
  ...BOTH_PROVIDERS.flatMap((job) =>
    OF_THE_CHECKPOINT.map((damage) => ({
      job,
      damage,
      move: REPAIR,
      ci: damage === stateTorn && job === DEDUPLICATION,
    })),
  ),
  { job: ROCKSDB_TOTALS, damage: stateTorn, move: REPAIR_WITH_REPLAY },
  {
    job: DEDUPLICATION,
    damage: metadataGone,
    move: inPlace('repair --query-id new', repair, () => ({ queryId: 'new' })),
  },
  ...Object.values(ofTheSink).flatMap((damage) =>
    [STATELESS, DEDUPLICATION].map((job) => ({
      job,
      damage,
      move: REPAIR,
      ci: damage === ofTheSink.sinkLogGone && job === STATELESS,
    })),
  ),
  ...[FILE_TOTALS, RECEIVER_TOTALS].map((job) => ({ job, move: TO_THE_OLDEST })),
  ...[DSTREAM_DAMAGES.newestTorn, DSTREAM_DAMAGES.strayCopy].map((damage) => ({
    job: FILE_TOTALS,
    damage,
    move: REPAIR,
  })),
];

export const cases = mends.map((each) => ({ ...each, mends: true }));
