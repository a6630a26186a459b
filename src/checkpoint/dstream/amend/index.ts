import { posix } from 'node:path';
import { followedBy, untouched, type Amendment } from '../../amend/amendment.ts';
import type { ReplayedFile, WaysBack } from '../../amend/requests.ts';
import type { Steps } from '../../kinds/checkpoint.ts';
import { readMetadata, type Metadata } from '../read/metadata.ts';
import { rememberedFiles } from '../read/sources.ts';
import { rewriteDStream } from '../rewrite/index.ts';
import { moveDStreamInKafka } from './offsets.ts';
import { dstreamRewinds } from './rewind.ts';
import { isCuredBy } from '../../findings/weigh.ts';
import { advanceToState } from './advance.ts';
import { giveUpBlocks } from './give-up.ts';
import { readGeneration } from '../read/generation.ts';
import { LIMITS } from '../../../formats/limits.ts';

function waysBack(metadata: Metadata): WaysBack {
  const ways = dstreamRewinds(metadata).map(({ batch, ...amendment }) => ({
    batch,
    time: new Date(batch).toISOString(),
    isUnsure: true,
    take: () => Promise.resolve(amendment),
  }));
  return { ways: ways.sort((left, right) => left.batch - right.batch) };
}

/** A rewrite to where it already is leaves out what Spark would trip over, and gives stranded blocks their batch. */
async function tidy(metadata: Metadata): Promise<Amendment> {
  if (!metadata.loaded) return untouched(metadata.snapshot);
  const { snapshot, findings } = await rewriteDStream(metadata, { address: metadata.loaded.checkpointDir });
  const mended = findings.filter((finding) => isCuredBy('tidying', finding));
  return { snapshot, steps: mended.map(({ path = '', message }) => `${path}: ${message}`), findings: [] };
}

async function mend(metadata: Metadata, dropMissing: boolean): Promise<Amendment> {
  let amendment = untouched(metadata.snapshot);
  let current = metadata;
  for (const each of [tidy, advanceToState, (now: Metadata) => giveUpBlocks(now, dropMissing)]) {
    if (amendment.snapshot !== current.snapshot) current = await readMetadata(amendment.snapshot);
    amendment = followedBy(amendment, await each(current));
  }
  return amendment;
}

/** Spark opens again what the older checkpoint file remembers, and finds the later files by their times. */
async function replayedFiles({ generations, snapshot }: Metadata, earlier: Metadata): Promise<ReplayedFile[]> {
  const since = earlier.loaded?.checkpointTime ?? 0;
  const files = new Map<string, ReplayedFile>();
  for (const { file } of generations.filter((each) => !('problem' in each) && each.checkpointTime >= since)) {
    const generation = await readGeneration(snapshot.uri, file, await snapshot.read(file, LIMITS.generationBytes));
    for (const { uri, time } of 'problem' in generation ? [] : rememberedFiles(generation))
      files.set(uri, { uri, time, folder: posix.dirname(uri) });
  }
  return [...files.values()];
}

export function dstreamSteps(metadata: Metadata): Steps {
  return {
    waysBack: () => Promise.resolve(waysBack(metadata)),
    accepts: ['dropMissing'],
    mend: ({ dropMissing = false }) => mend(metadata, dropMissing),
    moveInKafka: (move) => moveDStreamInKafka(metadata, move),
    async *replayedFiles(earlier) {
      yield await replayedFiles(metadata, await readMetadata(earlier));
    },
  };
}
