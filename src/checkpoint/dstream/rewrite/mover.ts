import { namenodeOf, parseAddress, sameAddress } from '../../../formats/address.ts';
import { cached } from '../../../support/cached.ts';
import type { RewriteRequest } from '../../kinds/checkpoint.ts';
import type { Finding } from '../../findings/finding.ts';
import { isLeft, Mapping, type Change, type MapRule, type Mapped, type Move } from '../../addresses/mapping.ts';
import { foreignReference, opaqueReference } from '../check/addresses.ts';
import { OldAddressSearch } from '../read/old-address.ts';
import { addressesIn } from '../read/references.ts';
import { withNewNameservice } from './nameservice.ts';
import type { TextVisitor } from '../read/texts.ts';

/** How the files that were written at one set of addresses get to the new one. */
export interface Route {
  search: OldAddressSearch;
  /** Those that the job leaves, and the one that it goes to. */
  namenodes: readonly string[];
  newNamenode: string | undefined;
  /** What becomes of a text, without counting it. */
  map(text: string): string;
  /** Maps each text, and shows the result to `next`. */
  mapper(next?: TextVisitor): TextVisitor;
  /** Notes each old address that it sees in `file`. */
  searcher(file: string): TextVisitor;
}

function moveFrom(homes: readonly string[], { address, origin }: RewriteRequest): Move {
  const target = parseAddress(address);
  const spellings = homes.flatMap((home) => {
    const old = parseAddress(home);
    if (!old || (old.scheme !== 'hdfs' && old.scheme !== '')) return [home];
    // `hdfs:///path` follows the default file system by itself, so it changes only with the path.
    const follows = target?.scheme === 'hdfs' && target.path === old.path;
    const namesNoCluster = old.authority === '' && origin !== undefined;
    return [home, ...(follows ? [] : [`hdfs:${old.path}`]), ...(namesNoCluster ? [origin] : [])];
  });
  const directories = [...new Set(spellings)];
  return { address, directories, namenodes: [...new Set(directories.flatMap((home) => namenodeOf(home) ?? []))] };
}

/** One rewrite's mappings, and all that they changed and could not change. */
export class Mover {
  private readonly findings: Finding[] = [];
  private readonly tally = new Mapping({});
  private readonly mappings: Mapping[] = [];
  private readonly routes = new Map<string, Route>();
  private readonly foreign = new Map<string, { uris: Set<string>; file: string }>();
  private readonly opaque = new Map<string, Finding>();

  constructor(
    readonly request: RewriteRequest,
    readonly isSecret: (text: string, key?: string) => boolean,
  ) {}

  route(homes: readonly string[]): Route {
    const move = moveFrom(homes, this.request);
    return cached(this.routes, move.directories.toSorted().join('\0'), () => this.newRoute(move));
  }

  private newRoute(move: Move): Route {
    const mapping = new Mapping(this.request, move);
    this.mappings.push(mapping);
    const search = new OldAddressSearch(move, this.request);
    const previews = new Map<string, Mapped>();
    // What the user has just set is what the user wants.
    const searched = new Set(Object.values(this.request.set ?? {}));
    return {
      search,
      namenodes: move.namenodes,
      newNamenode: namenodeOf(move.address),
      map: (text) => mapping.preview(text).text,
      mapper: (next) => ({
        configuration: (entries) => withNewNameservice(entries, this),
        text: (text, entry) => {
          const mapped = cached(previews, text, () => mapping.preview(text));
          this.record(mapped.replacements);
          return next ? next.text(mapped.text, entry) : mapped.text;
        },
        opaque: (bytes, owner) => next?.opaque(bytes, owner),
      }),
      searcher: (file) => ({
        text: (text, entry) => {
          const found = searched.has(text) ? undefined : search.text(text);
          searched.add(text);
          if (found !== undefined) this.noteText(found, this.isSecret(text, entry?.key) ? found : text, move, file);
          return text;
        },
        opaque: (bytes, owner) => this.noteOpaque(search.bytes(bytes), `the raw data of ${owner}`, file),
      }),
    };
  }

  private noteText(found: string, text: string, { namenodes }: Move, file: string): void {
    const namenode = namenodes.find((each) => sameAddress(each, found));
    const uris = addressesIn(text).filter((uri) => {
      return sameAddress(namenodeOf(uri) ?? '', found) && !isLeft(uri, this.request.leave);
    });
    if (namenode === undefined || uris.length === 0) {
      this.noteOpaque(found, 'the middle of a string', file);
      return;
    }
    const known = cached(this.foreign, namenode, () => ({ uris: new Set<string>(), file }));
    for (const uri of uris) known.uris.add(uri);
  }

  private noteOpaque(found: string | undefined, place: string, file: string): void {
    if (found === undefined || this.opaque.has(found + place)) return;
    this.opaque.set(found + place, opaqueReference(found, place, file));
  }

  /** Each generation comes to the same findings, so they are kept once. */
  note(finding: Finding): void {
    if (!this.findings.some(({ message, path }) => message === finding.message && path === finding.path))
      this.findings.push(finding);
  }

  record(replacements: readonly MapRule[]): void {
    this.tally.record(replacements);
  }

  changes(): Change[] {
    return this.tally.changes();
  }

  unusedRules(): MapRule[] {
    return (this.request.map ?? []).filter((rule) => this.mappings.every((mapping) => !mapping.hasMatched(rule)));
  }

  allFindings(): Finding[] {
    return [
      ...[...this.foreign].map(([namenode, { uris, file }]) => foreignReference(namenode, [...uris], file)),
      ...this.opaque.values(),

      ...this.findings,
    ];
  }
}
