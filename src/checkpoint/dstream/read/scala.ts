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

/** The keys and values of a hash map. Scala 2.13 writes pairs; earlier versions and Java write them in turns. */
export function mapEntries(map: Found): [Found, Found][] {
  const items = children(map);
  if (asObject(map)?.descriptor.name.endsWith('DefaultSerializationProxy')) {
    const pairs = items.filter((item) => isInstance(item, 'scala.Tuple2'));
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
