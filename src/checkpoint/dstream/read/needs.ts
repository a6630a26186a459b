import { asString, field } from '../../../formats/java/index.ts';
import type { Generation } from './generation.ts';
import { isSparksOwn, isStateful, isStreamOfClass, streamIdOf, type Stream } from './graph.ts';
import { millisecondsOf } from './scala.ts';

export interface SavedRdd {
  stream: Stream;
  time: number;
  uri: string;
  /** Spark insists on every folder, but reads the parts of the needed ones only. */
  needed: boolean;
}

/** What Spark reads when it resumes from a generation. */
export interface Needs {
  /** It runs this batch again, and every later one. */
  firstBatch: number;
  /** Whether later batches depend on earlier ones, through state or a window. */
  rebuilds: boolean;
  rdds: SavedRdd[];
  /** For each receiver's stream id, the first batch whose blocks it reads. */
  blocksFrom: Map<number, number>;
  /** For each stream, the first batch that it computes. */
  computedFrom: Map<Stream, number>;
}

function slidesOf({ streams, batchInterval }: Generation): number[] {
  const slides: number[] = [];
  for (const { id, window, parents } of streams.toReversed()) {
    slides[id] = Math.max(window?.slide ?? slides[parents[0] ?? id] ?? 0, batchInterval);
  }
  return slides;
}

function remembered(stream: Stream | undefined): number {
  return millisecondsOf(field(stream?.object, 'rememberDuration')) ?? 0;
}

/** How far before one of its own batches a stream reads its parent. */
function lookBack(stream: Stream, parent: Stream | undefined, parentSlide: number): number {
  // An unknown stream can read whatever it has its parent remember.
  if (!isSparksOwn(stream)) return Math.max(remembered(parent) - remembered(stream), 0);
  if (!stream.window) return 0;
  // An incremental window also reads what has just left it, to subtract that.
  return stream.window.length - parentSlide + (isStateful(stream) ? stream.window.slide : 0);
}

/** Follows `DStream.getOrCompute` from the outputs back to the saved RDDs and the received blocks. */
export function needsOf(generation: Generation): Needs {
  const { streams, zeroTime, checkpointTime, pendingTimes } = generation;
  const firstBatch = Math.min(checkpointTime, pendingTimes[0] ?? Infinity);
  const rebuilds = streams.some((stream) => isStateful(stream) || stream.window);
  const needs: Needs = { firstBatch, rebuilds, rdds: [], blocksFrom: new Map(), computedFrom: new Map() };
  const slides = slidesOf(generation);
  const askedFrom = new Map<number, number>();
  for (const stream of streams) {
    const slide = slides[stream.id] ?? generation.batchInterval;
    const asked = askedFrom.get(stream.id) ?? firstBatch;
    const first = zeroTime + Math.max(Math.ceil((asked - zeroTime) / slide), 1) * slide;
    const saved = stream.saved.flatMap(({ time, value }) => {
      const uri = asString(value);
      return uri === undefined ? [] : [{ stream, time, uri }];
    });
    // State is rebuilt from the last one saved, or else from the job's very first batch.
    const base = isStateful(stream) ? (saved.findLast(({ time }) => time <= first)?.time ?? zeroTime) : undefined;
    for (const rdd of saved) needs.rdds.push({ ...rdd, needed: rdd.time >= (base ?? first) });

    const computedFrom = base === undefined ? first : base + slide;
    needs.computedFrom.set(stream, computedFrom);
    for (const parent of stream.parents) {
      const from = computedFrom - lookBack(stream, streams[parent], slides[parent] ?? slide);
      askedFrom.set(parent, Math.min(askedFrom.get(parent) ?? Infinity, from));
    }
    if (isStreamOfClass(stream, 'ReceiverInputDStream')) {
      needs.blocksFrom.set(streamIdOf(stream), computedFrom);
    }
  }
  return needs;
}
