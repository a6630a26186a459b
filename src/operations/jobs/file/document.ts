// A job file's bytes as checked values, each of which can be traced to its line.
import { isAlias, isMap, isNode, isScalar, isSeq, parseDocument, visit, type Document, type YAMLError } from 'yaml';
import type { z } from 'zod';
import { decodeText, lineAt, refuseAbsurd } from '../../../formats/text-file.ts';
import { CkptError, messageOf } from '../../../support/errors.ts';
import { closestName } from '../../../support/similar.ts';
import { JOB_FILE, KAFKA_KEYS, KEYS_AT_DEPTH, type WrittenFile } from './schema.ts';

/** The keys and list positions that lead to a value. */
export type KeyPath = readonly PropertyKey[];

export interface JobDocument {
  written: WrittenFile;
  /** An error that names the file, and the line of this value. */
  faultAt: (path: KeyPath, problem: string, hint?: string) => CkptError;
}

const PLACEHOLDER_HINT = 'YAML reads a bare {root} as a mapping. Put the word in quotes: "{root}"';

const FORMS: Readonly<Record<string, string>> = {
  jobs: 'a name for each job, with its keys below it',
  kafka: 'keys such as brokers',
  topics: 'a line OLD: NEW for each topic',
  stop: 'a way to stop the job, such as { marker: orders/stop }',
  start: 'a list of words, such as [spark-submit, orders.py, "{root}"], since no shell reads it',
  map: 'a line OLD: NEW for each rule',
  set: 'a line KEY: VALUE for each setting',
  inputs: 'a list of folders',
  leave: 'a list of prefixes',
  unset: 'a list of settings',
  partitions: 'a whole number',
  stateStore: 'rocksdb or hdfs',
  sudo: 'yes or no',
  force: 'yes or no',
};

const SYNTAX_HINTS: Partial<Record<YAMLError['code'], string>> = {
  TAB_AS_INDENT: 'Indent with spaces.',
  MULTIPLE_DOCS: 'Put all jobs under one "jobs:", with no "---" between them.',
};

/** What the parser's own words do not name, by the look of the line. */
const LINE_HINTS: readonly [RegExp, string][] = [
  [/[^"']\{root\}/, PLACEHOLDER_HINT],
  [/^\s*(```|~~~)/, 'Take out the lines of the Markdown fence.'],
  [/^\s*\/[/*]/, 'Start a comment with #, in JSON too.'],
  [/\u00a0/, 'The line holds a no-break space. Type its spaces again.'],
];

/** Where the value at a path is written, or else the nearest that holds it. */
function offsetOf(document: Document, path: KeyPath): number {
  let node: unknown = document.contents;
  let offset = isNode(node) ? node.range?.[0] : 0;
  for (const step of path) {
    if (isAlias(node)) node = node.resolve(document);
    const pair = isMap(node) ? node.items.find(({ key }) => isScalar(key) && key.value === step) : undefined;
    node = isSeq(node) ? node.items[Number(step)] : pair?.value;
    const written = pair?.key ?? node;
    if (!isNode(written)) break;
    offset = written.range?.[0];
  }
  return offset ?? 0;
}

/** A job may be named kafka too. */
function isKafka(path: KeyPath): boolean {
  return path.at(-1) === 'kafka' && path.length !== 2;
}

function describeIssue(issue: z.core.$ZodIssue): [path: KeyPath, problem: string, hint?: string] {
  const { path, input } = issue;
  const name = path.length === 0 ? 'the file' : path.map(String).join('.');
  if (issue.code === 'unrecognized_keys') {
    const [key = ''] = issue.keys;
    const known = isKafka(path) ? KAFKA_KEYS : (KEYS_AT_DEPTH[path.length] ?? []);
    const guess = closestName(key, known);
    const hint = guess === undefined ? `The keys there are ${known.join(', ')}.` : `Did you mean ${guess}?`;
    return [[...path, key], `${name} has the unknown key "${key}"`, hint];
  }
  if (path.length === 0) return [path, 'this is no job file: it has no "jobs:"', 'ckpt jobs init DIR prints one.'];
  if (input === undefined) return [path, `${name} is missing`];
  if (input === null || issue.message === 'is empty') return [path, `${name} is empty`, 'Fill it in, or leave it out.'];
  const form =
    path.length === 2 && path[0] === 'jobs'
      ? 'keys such as checkpoint'
      : (FORMS[String(path.at(-1))] ?? 'one piece of text');
  return [
    path,
    `${name} takes ${form}`,
    JSON.stringify(input).includes('{"root":null}') ? PLACEHOLDER_HINT : undefined,
  ];
}

/** Enough for a thousand jobs. */
const MOST_MARKS = 50_000;

export function readDocument(bytes: Buffer, file: string): JobDocument {
  const { text: saved, encoding } = decodeText(bytes);
  const text = saved.replace(/\r\n?/g, '\n');
  refuseAbsurd(text, file, MOST_MARKS);
  const faultAtOffset = (offset: number, problem: string, hint?: string): CkptError =>
    new CkptError('malformed', `${file}, line ${lineAt(text, offset)}: ${problem}`, { hint });
  const document = parseDocument(text, { merge: true, prettyErrors: false, uniqueKeys: false, logLevel: 'error' });
  const [syntax] = [...document.errors, ...document.warnings];
  if (syntax) {
    const line = text.split('\n')[lineAt(text, syntax.pos[0]) - 1] ?? '';
    const hint = LINE_HINTS.find(([pattern]) => pattern.test(line))?.[1];
    throw faultAtOffset(syntax.pos[0], `this is not valid YAML: ${syntax.message}`, SYNTAX_HINTS[syntax.code] ?? hint);
  }

  visit(document, {
    Scalar(_key, node) {
      // `010` and `1.10` are a folder's name or a setting's text, and no numbers.
      if (['number', 'boolean'].includes(typeof node.value)) node.value = node.source;
      if (typeof node.value !== 'string') return;
      const at = node.range?.[0] ?? 0;
      if (encoding === 'latin1' && /[^\0-\x7f]/.test(node.value))
        throw faultAtOffset(at, 'a letter here is in an unknown code page', 'Save the file as UTF-8.');
      if (node.type === 'PLAIN' && /^[\u2018\u201c\u201e]|\u00a0/.test(node.value))
        throw faultAtOffset(at, 'a typographic quote or a no-break space stands here', 'Type it again as plain text.');
    },
  });
  visit(document, {
    Map(_key, { items }) {
      const seen = new Set<unknown>();
      for (const { key } of items) {
        const at = (isNode(key) ? key.range?.[0] : undefined) ?? 0;
        if (!isScalar(key) || key.value === null) throw faultAtOffset(at, 'a key must be text', PLACEHOLDER_HINT);
        if (key.value === '__proto__') throw faultAtOffset(at, '__proto__ cannot be a key');
        if (seen.has(key.value)) throw faultAtOffset(at, `"${key.source ?? ''}" is given twice`, 'Keep one of them.');
        seen.add(key.value);
      }
    },
    Alias(_key, node, parents) {
      const target = node.resolve(document);
      if (!target || parents.includes(target))
        throw faultAtOffset(node.range?.[0] ?? 0, `*${node.source} names no anchor that ends above it`);
    },
  });

  const faultAt: JobDocument['faultAt'] = (path, ...words) => faultAtOffset(offsetOf(document, path), ...words);
  let values: unknown;
  try {
    values = document.toJS({ maxAliasCount: 10_000 });
  } catch (error) {
    throw faultAt([], messageOf(error));
  }
  const { data, error } = JOB_FILE.safeParse(values, { reportInput: true });
  if (data) return { written: data, faultAt };
  // A mistyped key also leaves the right one missing.
  const issue = error.issues.find(({ code }) => code === 'unrecognized_keys') ?? error.issues[0];
  throw issue ? faultAt(...describeIssue(issue)) : faultAt([], error.message);
}
