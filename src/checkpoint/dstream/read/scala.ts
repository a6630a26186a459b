import { inTurns } from '../../../formats/datum.ts';
import { written } from '../../../formats/java/collections.ts';
import {
  asNumber,
  asObject,
  asString,
  children,
  field,
  findAll,
  isInstance,
  type Found,
} from '../../../formats/java/index.ts';

export const STREAMING = 'org.apache.spark.streaming';

/** A `Time` or a `Duration`. */
export function millisecondsOf(found: Found): number | undefined {
  return asNumber(field(found, 'millis'));
}

function isTime(found: Found): boolean {
  return isInstance(found, `${STREAMING}.Time`);
}

export function timesIn(collection: Found): number[] {
  return findAll(collection, isTime).flatMap((time) => millisecondsOf(time) ?? []);
}

export function stringsIn(collection: Found): string[] {
  return findAll(collection, (value) => value.kind === 'string').flatMap((string) => asString(string) ?? []);
}

/** What a `Some` holds. Scala 2.11 calls the field `x`. */
export function optionValue(option: Found): Found {
  return field(option, 'value') ?? field(option, 'x');
}

/** The keys and values of a map. Scala 2.13 writes pairs; earlier versions and Java write them in turns. */
export function mapEntries(map: Found): [Found, Found][] {
  const name = asObject(map)?.descriptor.name ?? '';
  const [, size] = /^scala\.collection\.immutable\.Map\$Map([1-4])$/.exec(name) ?? [];
  if (size !== undefined)
    return Array.from({ length: Number(size) }, (_, at) => [field(map, `key${at + 1}`), field(map, `value${at + 1}`)]);
  if (name.endsWith('DefaultSerializationProxy')) {
    const pairs = children(map).filter((item) => isInstance(item, 'scala.Tuple2'));
    return pairs.map((pair) => [field(pair, '_1'), field(pair, '_2')]);
  }
  const object = asObject(map);
  return object ? inTurns(written(object)) : [];
}

export function simpleName(found: Found): string {
  const name = asObject(found)?.descriptor.name ?? '';
  return name.slice(name.lastIndexOf('.') + 1);
}

/** It holds all the keys of one part of `mapWithState`. */
export const STATE_MAP = `${STREAMING}.util.OpenHashMapBasedStateMap`;
