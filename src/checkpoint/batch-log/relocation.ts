import { decodeLoggedPath, editPath, encodeLoggedPath, percentEncode } from '../../formats/query/logged-path.ts';
import { CkptError } from '../../support/errors.ts';
import { formatAddress, parseAddress } from '../../formats/address.ts';
import type { RewriteRequest } from '../kinds/checkpoint.ts';

import { Mapping, type Change, type MapRule, type Move } from '../addresses/mapping.ts';
import { liesUnder, perPrefix, type PrefixLookup } from './logged-folders.ts';

/** Those that Spark keeps in `offsets/N`, since they decide how the state is laid out. */
const FIXED_SETTING =
  /^spark\.sql\.(shuffle\.partitions|streaming\.(multipleWatermarkPolicy|\w+\.stateFormatVersion|statefulOperator\.useStrictDistribution|stateStore\.(providerClass|compression\.codec|encodingFormat|rowChecksum\.enabled|rocksdb\.(format|mergeOperator)Version)))$/;

function settingsHint(keys: readonly string[]): string {
  const fixed = keys.find((key) => FIXED_SETTING.test(key));
  if (fixed === undefined) return 'A Structured Streaming query takes its settings from spark-submit --conf.';
  const way = fixed.endsWith('.partitions') ? ', or by streamingCheckpointManager.repartition from Spark 4.2 on' : '';
  return `The checkpoint fixes ${fixed}, and Spark ignores another value. With state it changes only in a new checkpoint${way}.`;
}

/** What becomes of one address. */
export interface Relocated {
  /** The address as it was. */
  from: string;
  /** Undefined if it stays. */
  to: string | undefined;
  /** `to` in the spelling of Spark's logs. */
  logged: string | undefined;
  replacements: MapRule[];
  /** It lies in the tree's new place, or the user has said where it belongs, with `--map` or `--leave`. */
  settled: boolean;
}

/** `Mapping` finds addresses inside any text. A logged path is one address, so its separators are hidden from it. */
function masked(uri: string): string {
  return parseAddress(uri) ? editPath(uri, (path) => path.replace(/[%\s,;="'()[\]]/g, percentEncode)) : uri;
}

/** Hadoop prints `file:/a`, but lists `file:///a`. */
function unmasked(uri: string): string {
  return decodeLoggedPath(uri.replace(/^file:\/(?!\/)/, 'file:///'));
}

/** Spark lists whole URIs, so a target without a file system gets that of `address`. */
function qualified(rule: MapRule, address: string): string {
  const [target, home] = [parseAddress(rule.to), parseAddress(address)];
  if (!parseAddress(rule.from)) return rule.to;
  if (target && target.scheme !== '' && (target.scheme !== 'hdfs' || target.authority !== '')) return rule.to;
  if (target && (home?.scheme === 'hdfs' || (home?.scheme === 'file' && target.scheme === ''))) {
    return formatAddress({ ...home, path: target.path });
  }
  throw new CkptError('usage', `--map ${rule.from}=${rule.to} does not say on which file system the files now are`, {
    hint: 'Spark logs whole URIs. Give the new place as one, such as hdfs://host:8020/path or s3a://bucket/path.',
  });
}

/** Maps the addresses in a query's or a sink's logs. */
export class Relocation {
  private readonly mapping: Mapping;
  private readonly rules: { typed: MapRule; prefixes: string[] }[];
  private readonly used = new Set<MapRule>();
  /** Maps a logged path; the new one is `result.logged` followed by `rest`. */
  readonly entry: PrefixLookup<Relocated>;

  /** `folders` are those that the logs name: a bare path in a flag applies on each of their file systems. */
  constructor(
    private readonly request: RewriteRequest,
    move: Move,
    folders: readonly string[],
  ) {
    const { map = [], leave = [], address, set = {}, unset = [] } = request;
    if (Object.keys(set).length + unset.length > 0) {
      throw new CkptError('usage', '--set and --unset apply to DStream checkpoints only', {
        hint: settingsHint([...Object.keys(set), ...unset]),
      });
    }
    const home = move.spelling ?? address;
    const spellings = (prefix: string): string[] => {
      const bare = parseAddress(prefix);
      if (bare?.scheme !== '') return [masked(prefix)];
      const addresses = folders.map((folder) => formatAddress({ ...(parseAddress(folder) ?? bare), path: bare.path }));
      return [...new Set(addresses)].map(masked);
    };
    this.rules = map.map((typed) => ({ typed, prefixes: [typed.from, qualified(typed, home)] }));
    this.mapping = new Mapping(
      {
        map: map.flatMap((rule) => spellings(rule.from).map((from) => ({ from, to: masked(qualified(rule, home)) }))),
        leave: leave.flatMap(spellings),
      },
      { ...move, address: masked(move.address), directories: move.directories.map(masked) },
    );
    const prefixes = [...this.rules.flatMap((rule) => rule.prefixes), ...leave, ...move.directories, address];
    this.entry = perPrefix((prefix) => this.address(prefix), prefixes);
  }

  /** Maps a raw address, without counting it. */
  address(from: string): Relocated {
    const { text, replacements } = this.mapping.preview(masked(from));
    const rules = this.rules.filter(({ prefixes }) => liesUnder(from, prefixes));
    for (const { typed } of rules) this.used.add(typed);
    const to = replacements.length === 0 || unmasked(text) === from ? undefined : unmasked(text);
    return {
      from,
      to,
      logged: to === undefined ? undefined : encodeLoggedPath(to),
      replacements,
      settled: rules.length > 0 || liesUnder(from, [this.request.address, ...(this.request.leave ?? [])]),
    };
  }

  record({ replacements }: Relocated, times: number): void {
    this.mapping.record(replacements, times);
  }

  changes(): Change[] {
    return this.mapping
      .changes()
      .map(({ from, to, count }) => ({ from: decodeLoggedPath(from), to: unmasked(to), count }));
  }

  unusedRules(): MapRule[] {
    return (this.request.map ?? []).filter((rule) => !this.used.has(rule));
  }
}
