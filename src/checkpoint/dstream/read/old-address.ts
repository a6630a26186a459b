import {
  canBeBare,
  DEFAULT_NAMENODE_PORT,
  namenodeOf,
  parseAddress,
  sameAddress,
  type Address,
} from '../../../formats/address.ts';
import { escapeRegExp, isLeft, type MappingRequest, type Move } from '../../addresses/mapping.ts';

const SLASH = 0x2f;
const NAME_GOES_ON = String.raw`[\w.\-]`;

function hostPattern({ scheme, authority }: Address): string {
  const host = authority.replace(new RegExp(`:${DEFAULT_NAMENODE_PORT}$`), '');
  const unported = String.raw`(?!${NAME_GOES_ON}|:\d)`;
  if (/:\d+$/.test(host)) return String.raw`${escapeRegExp(host)}(?!\d)`;
  return (
    escapeRegExp(host) + (scheme === 'hdfs' ? String.raw`(?::${DEFAULT_NAMENODE_PORT}(?!\d)|${unported})` : unported)
  );
}

function addressPattern(address: Address, bareStart: string): string {
  const { scheme, authority, path } = address;
  if (scheme === '') return bareStart + escapeRegExp(path);
  return `${escapeRegExp(scheme)}:${authority === '' ? '(?://)?' : `//${hostPattern(address)}`}${escapeRegExp(path)}`;
}

function utf16Views(bytes: Buffer): string[] {
  if (!bytes.includes(0)) return [];
  return [0, 1].flatMap((start) => {
    const units = Buffer.from(bytes.subarray(start, bytes.length - ((bytes.length - start) % 2)));
    return [units.toString('utf16le'), units.swap16().toString('utf16le')];
  });
}

/**
 * Finds what is left of an old address. It is looser than `Mapping`, which must be sure before it changes anything:
 * in raw bytes an address has no boundary, since a length or a tag may look like a letter.
 */
export class OldAddressSearch {
  private readonly inText: RegExp;
  private readonly inBytes: RegExp;

  /** Without `address`, all of the old addresses are searched for. */
  constructor(move: Omit<Move, 'address'> & { address?: string }, { map = [], leave = [] }: MappingRequest) {
    const { address, directories, namenodes } = move;
    const target = parseAddress(address ?? '');
    const current = address === undefined ? [] : [address, namenodeOf(address) ?? address];
    if (target?.scheme === 'hdfs') current.push(target.path);
    const barePaths = directories.flatMap((directory) => {
      const parsed = parseAddress(directory);
      const stays = isLeft(directory, leave) || sameAddress(directory, address ?? '');
      return stays || !parsed || !canBeBare(parsed) ? [] : parsed.path || [];
    });
    const old = [...directories, ...barePaths, ...namenodes].filter((each) => {
      return !isLeft(each, leave) && !current.some((now) => sameAddress(now, each));
    });
    const kept = [...current, ...leave, ...map.map(({ to }) => to)];
    const candidates = [...kept.map((text) => ({ text, isOld: false })), ...old.map((text) => ({ text, isOld: true }))]
      .flatMap(({ text, isOld }) => {
        const parsed = parseAddress(text);
        return parsed && (parsed.scheme !== '' || parsed.path !== '') ? [{ parsed, isOld }] : [];
      })
      .sort((left, right) => right.parsed.path.length - left.parsed.path.length);
    const compile = (bareStart: string, oldEnd: string): RegExp => {
      const choices = candidates.map(({ parsed, isOld }) => {
        const pattern = addressPattern(parsed, bareStart);
        return isOld ? `(${pattern})${parsed.path === '' ? '' : oldEnd}` : `${pattern}(?!${NAME_GOES_ON})`;
      });
      return new RegExp(choices.join('|') || '(?!)', 'gi');
    };
    this.inText = compile(String.raw`(?<![\w./%\-\u0080-\uffff])`, String.raw`(?=$|[/?#&|:>}]|\s-)`);
    this.inBytes = compile(String.raw`(?<![\w./\-]{3})`, '');
  }

  private static first(pattern: RegExp, text: string): string | undefined {
    for (const match of text.matchAll(pattern)) {
      // Only the old addresses are in groups.
      if (match.slice(1).some(Boolean)) return match[0];
    }
    return undefined;
  }

  text(text: string): string | undefined {
    return OldAddressSearch.first(this.inText, text);
  }

  /** Searches the bytes as UTF-8, and as UTF-16 of either byte order. */
  bytes(bytes: Buffer): string | undefined {
    if (!bytes.includes(SLASH)) return undefined;
    const views = [bytes.toString(), ...utf16Views(bytes)];
    return views.map((view) => OldAddressSearch.first(this.inBytes, view)).find(Boolean);
  }
}
