import { asNumber, asString, children, field, findAll, isInstance } from '../../../formats/java/index.ts';
import type { Found, JavaObject } from '../../../formats/java/index.ts';
import type { GraphNode } from '../report.ts';
import { mapEntries, millisecondsOf, optionValue, simpleName, STREAMING } from './scala.ts';

export interface Stream extends GraphNode {
  object: JavaObject;
  /** What it saved for each batch time: an RDD's folder, a batch's files, or Kafka's offsets. */
  saved: { time: number; value: Found }[];
}

export function isStreamOfClass(stream: Stream, className: string): boolean {
  return isInstance(stream.object, `${STREAMING}.dstream.${className}`);
}

function isDStream(found: Found): found is JavaObject {
  return isInstance(found, `${STREAMING}.dstream.DStream`);
}

function streamsIn(collection: Found): JavaObject[] {
  return findAll(collection, isDStream).filter(isDStream);
}

function parentsOf(object: JavaObject): JavaObject[] {
  // These two keep their user's stream too, but read it only through one of their own making.
  const inner = field(object, 'internalStream') ?? field(object, 'reducedStream');
  if (isDStream(inner)) return [inner];
  const parents = [...children(object).filter(isDStream), ...streamsIn(field(object, 'parents'))];
  return [...new Set(parents)].filter((parent) => parent !== object);
}

function describe(object: JavaObject): Omit<Stream, 'id' | 'output' | 'parents'> {
  const scope = asString(optionValue(field(object, 'baseScope'))) ?? '';
  const [, call, site] =
    /^(\S+) at (.*)$/.exec(asString(field(field(object, 'creationSite'), 'shortForm')) ?? '') ?? [];
  // A call from Python comes through reflection, which says nothing about the application.
  const isReflective = site === undefined || /AccessorImpl|HandleAccessor|^<unknown>/.test(site);
  const length = millisecondsOf(field(object, '_windowDuration'));
  const slide = millisecondsOf(field(object, '_slideDuration'));
  const saved = mapEntries(field(field(object, 'checkpointData'), 'data'));
  return {
    object,
    type: simpleName(object),
    operation: /"name":"([^"]*)"/.exec(scope)?.[1] ?? (isReflective ? null : (call ?? null)),
    callSite: isReflective ? null : site,
    window: length && slide ? { length, slide } : null,
    checkpointInterval: millisecondsOf(field(object, 'checkpointDuration')) ?? null,
    saved: saved.map(([time, value]) => ({ time: millisecondsOf(time) ?? 0, value })).sort((a, b) => a.time - b.time),
  };
}

/** Every DStream of a `DStreamGraph`. A stream's id is its index, and is lower than those of the streams it reads. */
export function readGraph(graph: Found): Stream[] {
  const outputs = new Set(streamsIn(field(graph, 'outputStreams')));
  const parents = new Map<JavaObject, JavaObject[]>();
  const readers = new Map<JavaObject, number>();
  // A set is iterated to its end as it grows.
  const reached = new Set([...outputs, ...streamsIn(field(graph, 'inputStreams'))]);
  for (const object of reached) {
    parents.set(object, parentsOf(object));
    for (const parent of parents.get(object) ?? []) {
      readers.set(parent, (readers.get(parent) ?? 0) + 1);
      reached.add(parent);
    }
  }
  const ordered = new Set([...reached].filter((object) => !readers.has(object)));
  for (const object of ordered) {
    for (const parent of parents.get(object) ?? []) {
      readers.set(parent, (readers.get(parent) ?? 0) - 1);
      if (readers.get(parent) === 0) ordered.add(parent);
    }
  }
  // Streams of the application's own may point at each other; such a link back is no dependency.
  const ids = new Map([...new Set([...ordered, ...reached])].map((object, id) => [object, id]));
  return [...ids].map(([object, id]) => ({
    id,
    ...describe(object),
    output: outputs.has(object),
    parents: (parents.get(object) ?? []).flatMap((parent) => ids.get(parent) ?? []).filter((parent) => parent > id),
  }));
}

/** Spark's own id of an input stream. */
export function streamIdOf({ object }: Stream): number {
  return asNumber(field(object, 'id')) ?? 0;
}

/** Whether each of its RDDs is computed from the one before. */
export function isStateful({ object }: Stream): boolean {
  return field(object, 'mustCheckpoint') === 1;
}

export function isSparksOwn({ object }: Stream): boolean {
  return object.descriptor.name.startsWith(`${STREAMING}.`);
}

/** `updateStateByKey at Job.scala:31`. */
export function placeOf({ operation, type, callSite }: Stream): string {
  return `${operation ?? type}${callSite === null ? '' : ` at ${callSite}`}`;
}
