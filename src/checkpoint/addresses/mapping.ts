import {
  canBeBare,
  DEFAULT_NAMENODE_PORT,
  formatAddress,
  namenodeOf,
  parseAddress,
  pathUnder,
  sameAddress,
  type Address,
} from '../../formats/address.ts';

export interface MapRule {
  from: string;
  to: string;
}

export interface Change extends MapRule {
  count: number;
}

/** What the user asked for. */
export interface MappingRequest {
  /** A URI or absolute path maps all that lies under it; other text maps a whole string or list item. */
  map?: readonly MapRule[];
  /** Prefixes that stay as they are. */
  leave?: readonly string[];
}

/** What follows from the move itself. The user's rules win over these where both are equally long. */
export interface Move {
  /** The address at which Spark will see the tree. */
  address: string;
  /** Addresses that the tree itself had. They become `address`, also as a bare path if a job can reach them that way. */
  directories: readonly string[];
  /** Old NameNodes. Their other URIs move to the NameNode of `address`, if it has one. */
  namenodes: readonly string[];
  /** How those URIs are to spell that NameNode, if not as `address` does. */
  spelling?: string;
}

export interface Mapped {
  text: string;
  /** One for each occurrence that changed: the prefix as it stood, and as it now stands. */
  replacements: MapRule[];
}

interface Rule {
  pattern: RegExp;
  /** Undefined keeps the text. */
  to: string | undefined;
  /** The longest prefix wins. */
  weight: number;
  userRule?: MapRule;
}

// An address starts a string or follows a separator, as in `a,hdfs://…`, `--out=/x` or `jar:file:/x`.
const URI_START = String.raw`(?<![A-Za-z0-9+.\-])`;
const PATH_START = String.raw`(?<=^|[\s,;="'(\[])`;
// A space ends no path: `/ckpt` is no prefix of `/ckpt 2`.
const PATH_END = String.raw`(?=$|[/,;"'\n\r\t)\]])`;
const AUTHORITY_END = String.raw`(?=$|[/,;"'\s)\]])`;

export function escapeRegExp(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
}

function anyCase(text: string): string {
  return escapeRegExp(text).replace(/[a-z]/gi, (letter) => `[${letter.toLowerCase()}${letter.toUpperCase()}]`);
}

function prefixPattern({ scheme, authority, path }: Address): string {
  const rest = escapeRegExp(path) + (path === '' ? AUTHORITY_END : PATH_END);
  if (scheme === '') return PATH_START + (path === '' ? '(?=/)' : rest);
  const start = `${URI_START}${anyCase(scheme)}:`;
  if (authority === '') return `${start}(?://(?=/)|(?=/(?!/)))${rest}`;
  const defaultPort = `:${DEFAULT_NAMENODE_PORT}`;
  const host = authority.endsWith(defaultPort) ? authority.slice(0, -defaultPort.length) : authority;
  const portIsOptional = scheme === 'hdfs' && !/:\d+$/.test(host);
  return `${start}//${portIsOptional ? `${anyCase(host)}(?:${defaultPort})?` : anyCase(authority)}${rest}`;
}

function compile(from: string, to: string | undefined, userRule?: MapRule): Rule {
  const prefix = parseAddress(from);
  if (!prefix) {
    const pattern = new RegExp(`(?<=^|, ?)${escapeRegExp(from)}(?=$| ?,)`, 'g');
    return { pattern, to, weight: Number.MAX_SAFE_INTEGER, userRule };
  }
  const target = to === undefined ? undefined : parseAddress(to);
  return {
    pattern: new RegExp(prefixPattern(prefix), 'g'),
    to: target ? formatAddress(target) : to,
    weight: prefix.path.length,
    userRule,
  };
}

function rulesFor({ from, to }: MapRule, userRule?: MapRule): Rule[] {
  const depth = pathUnder(from, to);
  if (depth === '' && !userRule) return [compile(from, undefined)];
  // What already lies in a new path inside the old one stays, so that a second run changes nothing.
  return [compile(from, to, userRule), ...(depth ? [compile(to, undefined, userRule)] : [])];
}

function rulesOfMove({ address, directories, namenodes, spelling }: Move): MapRule[] {
  const target = parseAddress(address);
  const newNamenode = spelling ?? namenodeOf(address);
  const rules = directories.flatMap((directory) => {
    const old = parseAddress(directory);
    if (!old || !target) return [];
    // Hadoop resolves a bare path on the default file system, so it may stay bare only on HDFS.
    const bare = { from: old.path, to: target.scheme === 'hdfs' ? target.path : address };
    return [
      ...(old.scheme === '' ? [] : [{ from: directory, to: address }]),
      ...(old.path === '' || !canBeBare(old) ? [] : [bare]),
    ];
  });
  return [...rules, ...(newNamenode === undefined ? [] : namenodes.map((from) => ({ from, to: newNamenode })))];
}

/** Turns old addresses into new ones inside any text, and keeps count. */
export class Mapping {
  private readonly rules: Rule[];
  private readonly matched = new Set<MapRule>();
  private readonly counts = new Map<string, Change>();

  constructor(request: MappingRequest, move?: Move) {
    const { map = [], leave = [] } = request;
    this.rules = [
      // The checkpoint's own files move in any case. Leaving their folder only accepts what cannot be rewritten.
      ...leave
        .filter((prefix) => !move?.directories.some((directory) => sameAddress(directory, prefix)))
        .map((prefix) => compile(prefix, undefined)),
      ...map.flatMap((rule) => rulesFor(rule, rule)),
      ...(move ? rulesOfMove(move) : []).flatMap((rule) => rulesFor(rule)),
    ].sort((left, right) => right.weight - left.weight);
  }

  /** Maps each occurrence once, without counting it: for callers that cache the result and `record` it themselves. */
  preview(text: string): Mapped {
    const found: { start: number; from: string; rule: Rule }[] = [];
    for (const rule of this.rules) {
      rule.pattern.lastIndex = 0;
      for (let match = rule.pattern.exec(text); match; match = rule.pattern.exec(text)) {
        found.push({ start: match.index, from: match[0], rule });
        if (match[0] === '') rule.pattern.lastIndex++;
      }
    }
    if (found.length === 0) return { text, replacements: [] };

    const mapped: Mapped = { text: '', replacements: [] };
    let copied = 0;
    let previousStart = -1;
    for (const { start, from, rule } of found.sort((left, right) => left.start - right.start)) {
      if (start < copied || start === previousStart) continue;
      if (rule.userRule) this.matched.add(rule.userRule);
      const to = rule.to ?? from;
      const end = start + from.length;
      const doublesSlash = to.endsWith('/') && text[end] === '/';
      mapped.text += text.slice(copied, start) + (doublesSlash ? to.slice(0, -1) : to);
      if (to !== from) mapped.replacements.push({ from, to });
      copied = end;
      previousStart = start;
    }
    mapped.text += text.slice(copied);
    return mapped;
  }

  record(replacements: readonly MapRule[], times = 1): void {
    for (const { from, to } of replacements) {
      const key = `${from}\0${to}`;
      this.counts.set(key, { from, to, count: (this.counts.get(key)?.count ?? 0) + times });
    }
  }

  /** Maps each occurrence once, and counts it. */
  apply(text: string): string {
    const mapped = this.preview(text);
    this.record(mapped.replacements);
    return mapped.text;
  }

  /** All that was counted, the most frequent first. */
  changes(): Change[] {
    return [...this.counts.values()].sort((left, right) => right.count - left.count);
  }

  hasMatched(rule: MapRule): boolean {
    return this.matched.has(rule);
  }
}

/** Whether a reference lies under one of the prefixes that the user leaves on purpose. */
export function isLeft(uri: string, leave: readonly string[] = []): boolean {
  return leave.some((prefix) => prefix === uri || pathUnder(prefix, uri) !== undefined);
}
