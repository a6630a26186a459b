// Scripts share lists of --map and --leave, so one that fits nothing is harmless. One that nearly fits is a typo.
import { percentDecoded, slipIn } from '../../formats/address-slips.ts';
import { formatAddress, namenodeOf, parseAddress, sameAddress } from '../../formats/address.ts';
import { shellWord } from '../../support/shell.ts';
import { editDistance } from '../../support/similar.ts';
import { liesUnder } from '../batch-log/logged-folders.ts';
import type { Recorded } from '../kinds/inspection.ts';
import type { Finding } from '../findings/finding.ts';
import type { MappingRequest, MapRule } from './mapping.ts';

const SEE_THE_SPELLING =
  'If it is meant for this job, see how the address is spelled under "References" in ckpt inspect --verbose.';

/** An address, each folder above it, and their bare paths. */
function prefixesOf(text: string): string[] {
  const address = parseAddress(text);
  if (!address) return [text];
  const names = address.path.split('/');
  const paths = names.map((_, depth) => names.slice(0, names.length - depth).join('/'));
  const whole = paths
    .filter((path) => path !== '' || address.authority !== '')
    .map((path) => formatAddress({ ...address, path }));
  return [...whole, ...paths.filter((path) => path !== '')];
}

/** Its host and names, without what people leave out or vary: the scheme, the port, the domain, case and escapes. */
function partsOf(text: string): string[] {
  const [host = '', ...names] = percentDecoded(text.trim().toLowerCase())
    .replace(/^[a-z\d+.-]+:\/\//, '')
    .split('/');
  const short = host
    .replace(/:\d*$/, '')
    .replace(/^(ip(?:-\d+){4})\..*/, '$1')
    .replace(/^(\d+)\.(\d+)\.(\d+)\.(\d+)$/, 'ip-$1-$2-$3-$4');
  return [short, ...names].filter((part) => part !== '');
}

/** How far apart two spellings are; undefined if they are not two spellings of one thing. */
function distanceOf(typed: string, recorded: string): number | undefined {
  if (Math.abs(typed.length - recorded.length) > 40) return undefined;
  const whole = editDistance(typed, recorded);
  if (whole <= 1 && recorded.length >= 8) return whole;
  const [left, right] = [partsOf(typed), partsOf(recorded)];
  if (left.length !== right.length) return undefined;
  const [differing, another] = right
    .map((part, index) => [left[index] ?? '', part] as const)
    .filter(([one, other]) => one !== other);
  if (!differing) return whole;
  const [one, other] = differing;
  const isShortName = left[0] === one && (other.startsWith(`${one}.`) || one.startsWith(`${other}.`));
  const allowed = other.length >= 8 ? 2 : Math.max(one.length, other.length) >= 3 || right.length > 2 ? 1 : 0;
  return !another && (isShortName || editDistance(one, other) <= allowed) ? whole : undefined;
}

function nearest(typed: string, candidates: readonly string[]): string | undefined {
  const near = candidates.flatMap((text) => {
    const distance = distanceOf(typed, text);
    return distance === undefined || distance === 0 ? [] : [{ text, distance }];
  });
  return near.sort((left, right) => left.distance - right.distance)[0]?.text;
}

function mapFlag(from: string, to: string): string {
  return `--map ${shellWord(`${from}=${to}`)}`;
}

/** Rules that would turn an address into something that is none. */
export function brokenTargets(map: readonly MapRule[] = []): Finding[] {
  return map.flatMap(({ from, to }): Finding[] => {
    const old = parseAddress(from);
    const slip = old && slipIn(to);
    if (!old || slip?.unlessSet !== undefined || (parseAddress(to) && !slip)) return [];
    const guess = slip?.meant ?? (old.scheme === '' ? `/${to}` : `${old.scheme}://${to}`);
    return [
      {
        code: 'mistyped-mapping',
        severity: 'error',
        message: `--map would turn ${from} into "${to}", which ${slip?.problem ?? 'has no scheme'}. Spark would take it for another folder, or fail.`,
        hint: slip?.remedy ?? `Did you mean ${mapFlag(from, guess)}?`,
      },
    ];
  });
}

/** `unused` are the rules that the rewrite found nothing for. */
export function unmatchedFlags(
  { map = [], leave = [] }: MappingRequest,
  unused: readonly MapRule[],
  recorded: Recorded,
  optional: readonly string[] = [],
): Finding[] {
  const all = [...recorded.own, ...recorded.others];
  // A log is known by its folders, so a prefix below one of them may well fit.
  const idle = leave.filter(
    (prefix) =>
      !all.some((text) => liesUnder(text, [prefix]) || (parseAddress(text)?.path && liesUnder(prefix, [text]))),
  );
  const covered = [...map.flatMap(({ from, to }) => [from, to]), ...leave];
  // What the old driver served is dropped by a move, and no flag is meant for it.
  const open = recorded.others.filter((text) => !liesUnder(text, covered) && !text.startsWith('spark://'));
  const candidates = [...new Set(open.flatMap(prefixesOf))];
  const flags = [
    ...unused.map(({ from, to }) => ({ typed: from, spell: (old: string) => mapFlag(old, to) })),
    ...idle.map((typed) => ({ typed, spell: (old: string) => `--leave ${shellWord(old)}` })),
  ].filter(({ typed }) => !optional.includes(typed));
  /** The job names by its path alone what the flag names on the job's own NameNode. */
  const asBarePath = (typed: string): string | undefined => {
    const { path = '' } = parseAddress(typed) ?? {};
    const isAtHome = recorded.own.some((home) => sameAddress(namenodeOf(home) ?? '', namenodeOf(typed) ?? '/'));
    return isAtHome && path !== '' && open.some((text) => text.startsWith('/') && liesUnder(text, [path]))
      ? path
      : undefined;
  };
  return flags.map(({ typed, spell }): Finding => {
    const meant = asBarePath(typed) ?? nearest(typed, candidates);
    const message = `${spell(typed)} matches nothing in this checkpoint`;
    if (meant === undefined)
      return { code: 'unused-mapping', severity: 'warning', message: `${message}.`, hint: SEE_THE_SPELLING };
    const orElse = spell(meant).startsWith('--map')
      ? ` If it is meant for another job, say with --map or --leave what becomes of ${meant}.`
      : '';
    return {
      code: 'mistyped-mapping',
      severity: 'error',
      message: `${message}, but it nearly matches ${meant}.`,
      hint: `Did you mean ${spell(meant)}?${orElse}`,
    };
  });
}
