import { StringDecoder } from 'node:string_decoder';
import { encodeLoggedPath } from '../../../formats/query/logged-path.ts';
import { asNumber, asObject, asString, parseJson } from '../../../formats/query/log-text.ts';
import { openBytes } from '../../../stores/content.ts';
import type { Entry } from '../../../stores/store.ts';
import { MIB } from '../../../support/units.ts';
import type { Snapshot, StreamedContent } from '../../folder/snapshot.ts';

/** The entries of a log, a few thousand lines at a time. Each call starts anew. */
export type Lines = () => AsyncIterable<string[]> | Iterable<string[]>;

/** For a log that has been checked. */
export function linesOf(snapshot: Snapshot, path: string): Lines {
  return async function* () {
    const decoder = new StringDecoder();
    const entries = (lines: string[]): string[] => lines.filter((line) => line.includes('{'));
    let rest = '';
    for await (const chunk of (await snapshot.open(path)).chunks) {
      const text = rest + decoder.write(chunk);
      const lines = text.includes('\r') ? text.split(/[\r\n]+/) : text.split('\n');
      rest = lines.pop() ?? '';
      yield entries(lines);
    }
    yield entries([rest]);
  };
}

export function joined(parts: readonly Lines[]): Lines {
  return async function* () {
    for (const part of parts) yield* part();
  };
}

export function kept(lines: Lines, keeps: (line: string) => boolean): Lines {
  return async function* () {
    for await (const some of lines()) yield some.filter(keeps);
  };
}

const LARGEST_HELD = 32 * MIB;

/** Reads the lines once, for their size. A long log is made anew for each reader. */
export async function logOf(lines: Lines): Promise<StreamedContent & { entries: number }> {
  const totals = { size: 0, entries: 0 };
  async function* chunks(onLines?: (lines: number) => void): AsyncGenerator<Buffer> {
    yield Buffer.from('v1');
    for await (const some of lines()) {
      onLines?.(some.length);
      if (some.length > 0) yield Buffer.from(`\n${some.join('\n')}`);
    }
  }
  let held: Buffer[] | undefined = [];
  for await (const chunk of chunks((more) => (totals.entries += more))) {
    totals.size += chunk.length;
    if (totals.size > LARGEST_HELD) held = undefined;
    held?.push(chunk);
  }
  const whole = held && Buffer.concat(held);
  return { ...totals, open: () => Promise.resolve(whole ? openBytes(whole) : { chunks: chunks() }) };
}

/** A data file's line. `root` is the address of the output folder. */
export function lineFor(root: string, { path, size, modified }: Entry): string {
  const fields = {
    size,
    isDir: false,
    modificationTime: Math.floor(modified),
    blockReplication: 1,
    blockSize: 128 * MIB,
  };
  return JSON.stringify({ path: encodeLoggedPath(`${root}/${path}`), ...fields, action: 'add' });
}

export function loggedPathOf(line: string): string {
  return /^\{"path":"([^"\\]*)"/.exec(line)?.[1] ?? asString(asObject(parseJson(line))?.path) ?? '';
}

export function loggedTimeOf(line: string): number {
  return Number(/,"modificationTime":(\d+),/.exec(line)?.[1] ?? asNumber(asObject(parseJson(line))?.modificationTime));
}
