import { CkptError } from '../support/errors.ts';
import { matchesMoreOften } from './limits.ts';

/** A text file that can be edited and saved again with every untouched byte as it was. */
export interface TextFile {
  /** Without the byte-order mark. */
  text: string;
  /** `latin1` stands for any code page that extends ASCII: one character for each byte. */
  encoding: 'utf8' | 'utf16le' | 'utf16be' | 'latin1';
  /** The byte-order mark, or nothing. */
  mark: Buffer;
}

const MARKS = [
  ['utf8', Buffer.from([0xef, 0xbb, 0xbf])],
  ['utf16le', Buffer.from([0xff, 0xfe])],
  ['utf16be', Buffer.from([0xfe, 0xff])],
] as const;

export function decodeText(bytes: Buffer): TextFile {
  const [marked, mark] = MARKS.find(([, start]) => start.equals(bytes.subarray(0, start.length))) ?? [];
  const body = bytes.subarray(mark?.length);
  // Configuration starts with ASCII, so a zero byte in the first pair gives UTF-16 away.
  const encoding = marked ?? (body[0] === 0 ? 'utf16be' : body[1] === 0 ? 'utf16le' : 'utf8');
  const decoded = (as: TextFile['encoding'], text: string): TextFile => ({
    text,
    encoding: as,
    mark: mark ?? Buffer.alloc(0),
  });
  if (encoding === 'utf8') {
    const text = body.toString('utf8');
    if (Buffer.from(text).equals(body)) return decoded(encoding, text);
  } else if (body.length % 2 === 0) {
    return decoded(encoding, (encoding === 'utf16be' ? Buffer.from(body).swap16() : body).toString('utf16le'));
  }
  return decoded('latin1', body.toString('latin1'));
}

/** Lines and punctuation make a parser slow, so a file with far more of them than a person keeps is not given to one. */
export function refuseAbsurd(text: string, name: string, mostMarks: number): void {
  if (!matchesMoreOften(text, /[^\w ./\x80-\uffff-]|- (?=\S)/g, mostMarks)) return;
  const message = `${name} has more than ${mostMarks.toLocaleString('en')} lines and punctuation marks`;
  throw new CkptError('limit-exceeded', message, { hint: 'Check that this is the file that you meant.' });
}

export function encodeText({ text, encoding, mark }: TextFile): Buffer {
  const body = encoding === 'utf16be' ? Buffer.from(text, 'utf16le').swap16() : Buffer.from(text, encoding);
  return Buffer.concat([mark, body]);
}

/** The line ending that a text uses. */
export function lineEndingOf(text: string): string {
  return /\r\n|\n|\r/.exec(text)?.[0] ?? '\n';
}

/** The number, from 1, of the line that holds an offset. */
export function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split(/\r\n|\n|\r/).length;
}
