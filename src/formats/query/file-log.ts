import { isAscii, isUtf8, transcode } from 'node:buffer';
import { MIB } from '../../support/units.ts';
import {
  asObject,
  blankLine,
  EMPTY_FILE,
  excerpt,
  Fault,
  hasMoreParts,
  jsonTokens,
  NOT_UTF8,
  parseJson,
  readVersion,
} from './log-text.ts';
import { isLoggedPath, LOGGED_PATH } from './logged-path.ts';

// A file source's log and a file sink's: "v1", then a line of JSON for each file.

export type FileLogKind = 'source' | 'sink';

export interface FileEntry {
  /** As logged: percent-encoded. */
  path: string;
  /** In a source's log the file's modification time; in a sink's, its size. */
  measure: number;
}

/** May give the entry a new path, as it is to be logged. */
export type EntryVisitor = (entry: FileEntry) => string | undefined;

const NEWEST_VERSION = 1;
const BLOCK_SIZE = 64 * 1024;
const LONGEST_LINE = MIB;
/** An entry has about 30. A path whose every letter is written as a JSON escape still fits. */
const MOST_PARTS_IN_A_LINE = 2000;
const PATH_OFFSET = '{"path":"'.length;
const [LINE_FEED, CARRIAGE_RETURN] = [0x0a, 0x0d];
const LINE = /([^\r\n]*)(?:\r\n|\n|\r|$)/y;

interface Layout {
  /** After `path`, in Spark's order. The first is the measure. */
  fields: readonly (readonly [string, 'number' | 'boolean' | 'string'])[];
  /** Matches a line exactly as Spark writes it, several times faster than a JSON parser. */
  pattern: RegExp;
}

function layout(fields: Layout['fields']): Layout {
  const values = { number: String.raw`(-?(?:0|[1-9]\d*))`, boolean: '(?:true|false)', string: String.raw`"\w*"` };
  const rest = fields.map(([name, type]) => `,"${name}":${values[type]}`).join('');
  return { fields, pattern: new RegExp(String.raw`\{"path":"(?!")(${LOGGED_PATH})"${rest}\}(?:\r\n|\n|\r|$)`, 'y') };
}

const LAYOUTS: Record<FileLogKind, Layout> = {
  source: layout([
    ['timestamp', 'number'],
    ['batchId', 'number'],
  ]),
  sink: layout([
    ['size', 'number'],
    ['isDir', 'boolean'],
    ['modificationTime', 'number'],
    ['blockReplication', 'number'],
    ['blockSize', 'number'],
    ['action', 'string'],
  ]),
};

/** Whether the start of a file is that of a file source's log, however it was saved. */
export function looksLikeSourceLog(start: Buffer): boolean {
  return /^\ufeff?v\d+\s+\{\s*"path"\s*:/.test(start.toString());
}

/** Where the value of a line's `path` stands, inside its quotes. Of two such keys, the last counts. */
function locatePath(line: string): { start: number; end: number } {
  let span = { start: 0, end: 0 };
  let previous = '';
  for (const { text, start, depth } of jsonTokens(line)) {
    if (depth === 0) break;
    if (depth === 1 && parseJson(previous) === 'path' && line.slice(0, start).trimEnd().endsWith(':')) {
      span = { start: start + 1, end: start + text.length - 1 };
    }
    previous = text;
  }
  return span;
}

/** Reads a log of any size piece by piece, and gives its text back with the visitor's paths in place of the old. */
export class FileLogReader {
  /** Set at the first thing that Spark could not read. Nothing is visited or given back after it. */
  fault: Fault | undefined;
  private readonly layout: Layout;
  private unfinished: Buffer = Buffer.alloc(0);
  private lines = 0;

  constructor(
    kind: FileLogKind,
    private readonly visit: EntryVisitor,
  ) {
    this.layout = LAYOUTS[kind];
  }

  async *read(chunks: AsyncIterable<Buffer> | Iterable<Buffer>): AsyncGenerator<string> {
    for await (const chunk of chunks) {
      for (let offset = 0; offset < chunk.length; offset += BLOCK_SIZE) {
        const text = this.push(chunk.subarray(offset, offset + BLOCK_SIZE));
        if (text instanceof Fault) return void (this.fault = text);
        yield text;
      }
    }
    const text = this.lines === 0 && this.unfinished.length === 0 ? EMPTY_FILE : this.readBlock(this.unfinished);
    if (text instanceof Fault) this.fault = text;
    else yield text;
  }

  private push(piece: Buffer): string | Fault {
    const bytes = Buffer.concat([this.unfinished, piece]);
    // A carriage return at the very end may be half of a CRLF.
    const end = bytes.lastIndexOf(LINE_FEED) + 1 || bytes.subarray(0, -1).lastIndexOf(CARRIAGE_RETURN) + 1;
    this.unfinished = bytes.subarray(end);
    if (this.unfinished.length > LONGEST_LINE) return new Fault(`has no end to line ${this.lines + 1}`);
    return this.readBlock(bytes.subarray(0, end));
  }

  private readBlock(bytes: Buffer): string | Fault {
    if (!isUtf8(bytes)) return NOT_UTF8;
    // V8's own decoder slows to a fifth of the speed at the first letter that is not ASCII.
    const text = isAscii(bytes) ? bytes.toString('latin1') : transcode(bytes, 'utf8', 'utf16le').toString('utf16le');
    const { pattern } = this.layout;
    let [output, copied] = ['', 0];
    for (let position = 0, next: number; position < text.length; position = next) {
      this.lines++;
      pattern.lastIndex = position;
      const match = this.lines === 1 ? null : pattern.exec(text);
      if (match) {
        next = pattern.lastIndex;
        const path = match[1] ?? '';
        const replacement = this.visit({ path, measure: Number(match[2]) });
        if (replacement === undefined) continue;
        output += text.slice(copied, position + PATH_OFFSET) + replacement;
        copied = position + PATH_OFFSET + path.length;
        continue;
      }

      LINE.lastIndex = position;
      const line = LINE.exec(text)?.[1] ?? '';
      next = LINE.lastIndex;
      const parsed = this.lines === 1 ? readVersion(line, NEWEST_VERSION) : this.parseEntry(line);
      if (parsed instanceof Fault) return parsed;
      const replacement = typeof parsed === 'number' ? undefined : this.visit(parsed);
      if (replacement === undefined) continue;
      const { start, end } = locatePath(line);
      output += text.slice(copied, position + start) + replacement;
      copied = position + end;
    }
    return output + text.slice(copied);
  }

  /** A line that Spark did not write in this form, but may well read. */
  private parseEntry(line: string): FileEntry | Fault {
    if (line.trim() === '') return blankLine(this.lines);
    if (hasMoreParts(line, MOST_PARTS_IN_A_LINE))
      return new Fault(`has far more than a file’s entry on line ${this.lines}`);
    const entry = asObject(parseJson(line));
    if (!entry) return new Fault(`has no valid JSON on line ${this.lines}`);
    if ([...jsonTokens(line)].filter(({ text, depth }) => text === '{' && depth === 1).length > 1) {
      const hint = 'Put each entry on a line of its own.';
      return new Fault(`has two entries on line ${this.lines}`, hint, 'Spark ignores the second without a word.');
    }
    const { fields } = this.layout;
    const [lacking] = fields.find(([name, type]) => typeof entry[name] !== type) ?? [];
    if (typeof entry.path !== 'string' || lacking !== undefined) {
      return new Fault(`has no valid "${lacking ?? 'path'}" on line ${this.lines}`);
    }
    if (!isLoggedPath(entry.path)) {
      return new Fault(
        `has a path that is not percent-encoded on line ${this.lines}, ending in ${excerpt(entry.path.slice(-40))}`,
        'Spark logs a space as %20, # as %23 and % as %25. Undo the edit, and let ckpt rewrite change the paths.',
      );
    }
    return { path: entry.path, measure: Number(entry[fields[0]?.[0] ?? '']) };
  }
}
