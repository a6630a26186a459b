// The graph names only the outermost class of a state. Those inside it are described in the saved parts alone.
import { decompressIfNeeded, detectCodec } from '../../../formats/compression/index.ts';
import { classesIn, type ClassDescriptor } from '../../../formats/java/index.ts';
import { LIMITS } from '../../../formats/limits.ts';
import { collect } from '../../../stores/content.ts';
import type { Entry } from '../../../stores/store.ts';
import { ignoring } from '../../../support/errors.ts';
import { MIB } from '../../../support/units.ts';
import type { Snapshot } from '../../folder/snapshot.ts';
import { STATE_MAP } from './scala.ts';
import type { StateFolder } from './state.ts';

/** Of each saved RDD. Most records of a state are alike. */
const SAMPLE = { bytes: MIB, parts: 32 };

export interface StateClasses {
  classes: ClassDescriptor[];
  /** Whether every record was seen. */
  isWhole: boolean;
}

/** At most `length` bytes of what the part holds. */
async function startOf(
  tree: Snapshot,
  { path, size }: Entry,
  length: number,
): Promise<{ bytes: Buffer; isWhole: boolean }> {
  const range = size > length ? { offset: 0, length } : undefined;
  const head = await collect(await tree.open(path, range), path, length, Math.min(size, length));
  if (!detectCodec(head)) return { bytes: head, isWhole: !range };
  const stored = range ? await tree.read(path, LIMITS.statePartBytes) : head;
  const bytes = await decompressIfNeeded(stored, LIMITS.statePartBytes);
  return { bytes: bytes.subarray(0, length), isWhole: bytes.length <= length };
}

export async function readStateClasses(state: readonly StateFolder[], deep: boolean): Promise<StateClasses> {
  const found = new Map<string, ClassDescriptor>();
  let isWhole = true;
  for (const { tree, parts } of state.filter(({ rdd }) => rdd.needed)) {
    let left = deep ? Infinity : SAMPLE.bytes;
    // The largest first, since many parts of a small state are empty.
    for (const [index, part] of parts.toSorted((one, other) => other.size - one.size).entries()) {
      if (left <= 0 || (!deep && index === SAMPLE.parts)) {
        isWhole = false;
        break;
      }
      const start = await startOf(tree, part, Math.min(left, LIMITS.statePartBytes)).catch(
        ignoring('malformed', 'limit-exceeded'),
      );
      const read = start && classesIn(start.bytes, STATE_MAP);
      for (const each of read?.classes ?? []) found.set(each.name, each);
      if (!start?.isWhole || !read?.isWhole) isWhole = false;
      left -= start?.bytes.length ?? part.size;
    }
  }
  return { classes: [...found.values()], isWhole };
}
