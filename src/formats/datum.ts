// A value of a job's state, whichever language saved it, and its JSON.
import { CkptError } from '../support/errors.ts';
import { MIB } from '../support/units.ts';

/** A bigint is an integer, and a number a float. */
export type Datum =
  | null
  | boolean
  | string
  | bigint
  | number
  | Buffer
  | Datum[]
  | { entries: [Datum, Datum][] }
  | { decimal: string }
  | { untold: string };

export const DEEPEST_DATUM = 200;
const LONGEST_JSON = 64 * MIB;

/** `what` completes "it holds …". */
export function untold(what: string): CkptError {
  return new CkptError('unsupported', what);
}

export function tooDeep(): CkptError {
  return untold(`a value that holds itself, or nests more than ${DEEPEST_DATUM} deep`);
}

/** Keys and values that were written in turns. */
export function inTurns<Item>(items: readonly Item[]): [Item, Item | null][] {
  return items.flatMap((key, index): [Item, Item | null][] =>
    index % 2 === 0 ? [[key, items[index + 1] ?? null]] : [],
  );
}

function floatText(value: number): string {
  if (!Number.isFinite(value)) return `{"$float":"${value}"}`;
  const text = Object.is(value, -0) ? '-0' : String(value);
  return /[.e]/.test(text) ? text : `${text}.0`;
}

export function toJson(root: Datum): string {
  let room = LONGEST_JSON;
  const spelled = (datum: Datum, depth: number): string => {
    if (typeof datum === 'number') return floatText(datum);
    if (typeof datum === 'string') return JSON.stringify(datum);
    if (typeof datum !== 'object' || datum === null) return String(datum);
    if (Buffer.isBuffer(datum)) return `{"$bytes":"${datum.toString('base64')}"}`;
    if (Array.isArray(datum)) return `[${datum.map((item) => write(item, depth + 1)).join()}]`;
    if ('decimal' in datum) return datum.decimal;
    if ('untold' in datum) throw untold(datum.untold);
    const { entries } = datum;
    if (entries.some(([key]) => typeof key !== 'string' || key === '$float' || key === '$bytes'))
      return spelled(entries, depth);
    return `{${entries.map(([key, value]) => `${write(key, depth + 1)}:${write(value, depth + 1)}`).join()}}`;
  };
  // Shared values can unfold without end, so the length is watched as it grows.
  const write = (datum: Datum, depth: number): string => {
    if (depth > DEEPEST_DATUM) throw tooDeep();
    const before = room;
    const text = spelled(datum, depth);
    room = before - text.length;
    if (room < 0) throw untold('a value whose JSON is longer than 64 MiB');
    return text;
  };
  return write(root, 0);
}
