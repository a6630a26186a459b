import { MIB } from './units.ts';

const REMEMBERED = 16;
const LARGEST = MIB / 4;

/** Wraps a parser whose results are never changed, so that bytes that it has seen lately are not parsed again. */
export function rememberingRecent<Result>(parse: (bytes: Buffer) => Result): (bytes: Buffer) => Result {
  const recent: { bytes: Buffer; result: Result }[] = [];
  return (bytes) => {
    if (bytes.length > LARGEST) return parse(bytes);
    const known = recent.find((entry) => entry.bytes.equals(bytes));
    if (known) return known.result;
    // A copy, since a view would keep the whole file that it came from alive.
    const copy = Buffer.from(bytes);
    const result = parse(copy);
    if (result !== undefined && recent.unshift({ bytes: copy, result }) > REMEMBERED) recent.pop();
    return result;
  };
}
