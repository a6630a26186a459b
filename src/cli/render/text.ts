import { count } from '../../support/units.ts';

export const WIDTH = 80;

const STYLE_CODES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33 } as const;

export type Style = keyof typeof STYLE_CODES;

// Styles travel as Unicode noncharacters, so that every escape character in a line is known to be recorded text.
const STYLE_MARKS = Object.keys(STYLE_CODES) as Style[];
const FIRST_MARK = 0xfdd0;
const END_MARK = '\ufdef';
const MARKS = /[\ufdd0-\ufdef]/g;

export function styled(style: Style, text: string): string {
  return String.fromCharCode(FIRST_MARK + STYLE_MARKS.indexOf(style)) + text + END_MARK;
}

/** Writes control characters and bidirectional overrides as `\uXXXX`, which is valid in JSON strings too. */
export function escapeControls(text: string): string {
  return text.replace(
    /[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** A line as it goes to the terminal or the pipe. */
export function printable(line: string, colour: boolean): string {
  return escapeControls(line).replace(MARKS, (mark) => {
    const style = STYLE_MARKS[mark.charCodeAt(0) - FIRST_MARK];
    return colour ? `\x1b[${style ? STYLE_CODES[style] : 0}m` : '';
  });
}

function widthOf(text: string): number {
  return text.replace(MARKS, '').length;
}

/** A space, but none within a word that is quoted for a shell. An apostrophe in prose starts no word. */
const BREAK = /(?<=^| )'(?:[^']|'\\'')*'(?=[ .,;:)]|$)| /g;

function wordsOf(text: string): string[] {
  const ends = [...text.matchAll(BREAK)].filter(([found]) => found === ' ').map(({ index }) => index);
  return [-1, ...ends].map((before, index) => text.slice(before + 1, ends[index]));
}

/** Breaks at spaces only, so that an address stays whole. `lead` starts the first line; the rest hang under it. */
export function wrap(text: string, lead = '', hang = ' '.repeat(widthOf(lead))): string[] {
  const lines: string[] = [];
  let line: string | undefined;
  for (const word of wordsOf(text)) {
    if (line === undefined) line = lead + word;
    else if (widthOf(line) + 1 + widthOf(word) <= WIDTH) line += ` ${word}`;
    else {
      lines.push(line);
      line = hang + word;
    }
  }
  return [...lines, line ?? lead];
}

export function indent(lines: readonly string[], by = '  '): string[] {
  return lines.map((line) => (line === '' ? line : by + line));
}

/** A blank line, a heading and its indented body; nothing if the body is empty. */
export function section(title: string, body: readonly string[]): string[] {
  return body.length === 0 ? [] : ['', styled('bold', title), ...indent(body)];
}

/** Aligned columns. A row with an undefined cell is left out, which suits optional facts. */
export function columns(rows: readonly (readonly (string | undefined)[])[]): string[] {
  const whole = rows.filter((row): row is readonly string[] => !row.includes(undefined));
  const widths: number[] = [];
  for (const row of whole) row.forEach((cell, index) => (widths[index] = Math.max(widths[index] ?? 0, widthOf(cell))));
  const padded = (cell: string, index: number): string => cell + ' '.repeat((widths[index] ?? 0) - widthOf(cell));
  return whole.map((row) => row.map(padded).join('  ').trimEnd());
}

/** The first few lines and how many more there are, unless `verbose`. */
export function summarize(lines: readonly string[], verbose: boolean, shown = 5): string[] {
  if (verbose || lines.length <= shown + 1) return [...lines];
  return [...lines.slice(0, shown), styled('dim', `… and ${count(lines.length - shown, 'more', 'more')} (--verbose)`)];
}

/** Set apart from what precedes them, if there are any. */
export function paragraph(lines: readonly string[]): string[] {
  return lines.length === 0 ? [] : ['', ...lines];
}
