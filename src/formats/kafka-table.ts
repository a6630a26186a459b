// The rows of what kafka-consumer-groups and kafka-get-offsets print, also after a spreadsheet or a chat has had it.
import { CkptError } from '../support/errors.ts';
import { matchesMoreOften } from './limits.ts';
import { excerpt } from './query/log-text.ts';

/** As it is spelled in the file. */
export interface Row {
  topic: string;
  partition: string;
  offset: string;
  logEnd?: string;
}

/** `count` is a number that is not needed, such as the lag. */
type Column = keyof Row | 'group' | 'count' | 'text';

const FORMS =
  'Give JSON as {"topic":{"0":42}}, lines of topic,partition,offset, or what kafka-consumer-groups or kafka-get-offsets prints.';
const HEADINGS: readonly (readonly [RegExp, Column])[] = [
  [/^(consumer)?group(id)?$/, 'group'],
  [/^topic(name)?$/, 'topic'],
  [/^(partition(id)?|pid)$/, 'partition'],
  [/^(current|new)?offset$/, 'offset'],
  [/^(logendoffset|logsize)$/, 'logEnd'],
  [/^(lag|leaderepoch)$/, 'count'],
];
const PLAIN: readonly Column[] = ['topic', 'partition', 'offset'];
/** A space stands for any run of white space. */
const SEPARATORS = ['\t', ';', '|', ',', ':', ' '];
/** A comment, a prompt, or a ruled line. */
const NEVER_A_ROW = /^(#|\$ |[-=+|:,;"\s]*$)/;
/** What the tools print around a table. A group or a topic may begin with the same words. */
const CHATTER = /^(\[|Note:|WARN(ING)?[: ]|Consumer group |SLF4J)/i;
/** Three cells with a number at the end, or a topic and a number at the start. Any other first line is a title. */
const LIKE_A_ROW = /([,;|\t])[^,;|\t]*\1[" ]{0,4}\d+[" ]{0,4}$|^"?[\w.-]+"?([,;:|\t])[" ]{0,4}\d+"?\2/;
/** For a partition that the group has never read, or a member that has none. */
const NO_VALUE = /^(-|unknown)$/;
const MOST_WORDS_IN_A_GROUP = 32;
const LONGEST_ROW = 10_000;
const MOST_WORDS = 500_000;

export function malformed(message: string, hint = FORMS): CkptError {
  return new CkptError('malformed', message, { hint });
}

export function isTopicName(text: string): boolean {
  return /^[\w.-]{1,249}$/.test(text);
}

/** Reads 1234567 also as 1,234,567, 1.234.567, 1 234 567 or 1234567.0. Undefined for 1,000, which may be 1. */
export function wholeNumber(text: string): bigint | undefined {
  if (text.length > 40 || /^\d{1,3}[.,]000$/.test(text)) return undefined;
  const [, grouped] = /^([1-9]\d{0,2}([,. '’_])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,]0+)?$/.exec(text) ?? [];
  const digits = grouped?.replace(/\D/g, '') ?? /^(\d+)(?:[.,]0+)?$/.exec(text)?.[1];
  return digits === undefined ? undefined : BigInt(digits);
}

function cellsOf(line: string, separator: string): string[] {
  const cells = [''];
  // Every second piece stands in quotes, where nothing separates.
  line.split(/["“”]/).forEach((piece, index) => {
    const parts = index % 2 === 1 ? [piece] : piece.split(separator === ' ' ? /\s+/ : separator);
    for (const [at, part] of parts.entries()) cells.push(at === 0 ? (cells.pop() ?? '') + part : part);
  });
  const trimmed = cells.map((cell) => cell.trim());
  return trimmed.slice(0, trimmed.findLastIndex(Boolean) + 1);
}

function columnOf(heading: string): Column {
  const word = heading.toLowerCase().replace(/[-_ *]/g, '');
  return HEADINGS.find(([pattern]) => pattern.test(word))?.[1] ?? 'text';
}

function rowOf(cells: readonly string[], columns: readonly Column[]): Row {
  const cell = (column: Column): string => cells[columns.indexOf(column)] ?? '';
  return { topic: cell('topic'), partition: cell('partition'), offset: cell('offset'), logEnd: cell('logEnd') };
}

/** Whether the cells have the shape of a row. Its values are judged later, with a better message. */
function fits(cells: readonly string[], columns: readonly Column[]): boolean {
  const { topic, partition, offset } = rowOf(cells, columns);
  const isNumber = (cell: string): boolean => /^-?\d/.test(cell) || NO_VALUE.test(cell);
  return isTopicName(topic) && isNumber(partition) && isNumber(offset);
}

/** Surplus words belong to the group's name, or to the client's at the end. They never belong to a number. */
function waysToRead(cells: string[], columns: readonly Column[], separator: string): string[][] {
  const surplus = cells.length - columns.length;
  if (surplus <= 0) return [cells];
  if (separator !== ' ' || surplus > MOST_WORDS_IN_A_GROUP) return [];
  const client = columns.findLastIndex((column) => column !== 'text') + 1;
  const isWord = (cell: string | undefined): boolean => wholeNumber(cell ?? '') === undefined;
  return Array.from({ length: columns[0] === 'group' ? surplus + 1 : 1 }, (_, shift) => cells.slice(shift))
    .filter((way) => isWord(way[columns.indexOf('topic')]))
    .filter((way) => way.length === columns.length || (client < columns.length && isWord(way[client])));
}

function rowIn(line: string, header: readonly Column[] | undefined): Row | undefined {
  for (const separator of SEPARATORS) {
    const cells = cellsOf(line, separator);
    // An export of several groups has the group in front.
    const hasGroup = cells.length === 4 && !/^\d+$/.test(cells[1] ?? '');
    const columns = header ?? (hasGroup ? ['group' as const, ...PLAIN] : PLAIN);
    const [way, ...others] = waysToRead(cells, columns, separator).filter((each) => fits(each, columns));
    if (way && others.length === 0) return rowOf(way, columns);
  }
  return undefined;
}

function headerIn(line: string): Column[] | undefined {
  if (!/topic/i.test(line)) return undefined;
  return SEPARATORS.map((separator) => cellsOf(line, separator).map(columnOf)).find((columns) =>
    PLAIN.every((column) => columns.includes(column)),
  );
}

/** `--reset-offsets` of Kafka 3.8 ends no line, so that all rows follow the header on its own. */
function unfolded(line: string): string[] {
  const [header] = /^GROUP +TOPIC +PARTITION +NEW-OFFSET(?=\s+\S)/.exec(line) ?? [];
  if (header === undefined) return [line];
  const rows: string[][] = [];
  let row: string[] = [];
  for (const word of line.slice(header.length).trim().split(/\s+/)) {
    row.push(word);
    if (row.length < 4 || !row.slice(-2).every((each) => /^\d+$/.test(each))) continue;
    rows.push(row);
    row = [];
  }
  return [header, ...[...rows, row].filter(({ length }) => length > 0).map((words) => words.join(' '))];
}

export function rowsOfTable(text: string): Row[] {
  if (matchesMoreOften(text, /\S+/g, MOST_WORDS)) throw malformed('it is too long for a table of offsets');
  const rows: Row[] = [];
  let header: Column[] | undefined;
  for (const [index, whole] of text.split(/\r\n|\n|\r/).entries()) {
    // A tab at the start is an empty cell.
    for (const line of unfolded(whole.replace(/^ +/, ''))) {
      if (NEVER_A_ROW.test(line)) continue;
      if (line.length > LONGEST_ROW) throw malformed(`line ${index + 1} is too long for a row: ${excerpt(line)}`);
      const columns = headerIn(line);
      header = columns ?? header;
      const row = columns ? undefined : rowIn(line, header);
      if (row && !NO_VALUE.test(row.offset)) rows.push(row);
      const isTitle = !header && rows.length === 0 && !LIKE_A_ROW.test(line);
      if (columns || row || isTitle || CHATTER.test(line)) continue;
      const shape = header
        ? 'has no topic, partition and offset where the header puts them'
        : 'is not topic,partition,offset';
      throw malformed(`line ${index + 1} ${shape}: ${excerpt(line)}`);
    }
  }
  return rows;
}
