// Reads a command line as it was typed, or not at all. Libraries guess where a word is unclear: yargs takes
// `--dry-run=yes` for "no", and drops all after `--`.
import { usageError } from '../support/errors.ts';
import { closestName } from '../support/similar.ts';
import { nameOf, type Flag, type Flags, type Given } from './flag.ts';

const YES = /^(yes|y|true|t|on|1)$/i;
const NO = /^(no|n|false|f|off|0)$/i;
/** Only these count as a switch's value when they stand apart: a folder may well be called `1` or `t`. */
const SPELLED_OUT = /^(yes|no|true|false|on|off)$/i;

interface Named extends Flag<unknown> {
  key: string;
  name: string;
  /** It is the `--no-` form of a switch. */
  isNegated?: boolean;
}

/** Whether a switch is on, for words that may not parse as a whole. */
export function isSwitchedOn(words: readonly string[], name: string): boolean {
  return words.some((word, index) =>
    word === `--${name}`
      ? !NO.test(SPELLED_OUT.exec(words[index + 1] ?? '')?.[0] ?? '')
      : word.startsWith(`--${name}=`) && YES.test(word.slice(name.length + 3)),
  );
}

function unknownFlag(typed: string, flags: readonly Named[]): never {
  const names = flags.map(({ name }) => name);
  const guess = closestName(typed.replace(/^\W+/, ''), names);
  throw usageError(`there is no flag ${typed}`, guess && `Did you mean --${guess}?`);
}

/** The flags that a word stands for: several for `-nv`. */
function flagsIn(typed: string, flags: readonly Named[]): Named[] {
  const called = (word: string): Named | undefined =>
    flags.find(({ name, letter }) => word === name || word === letter);
  if (!typed.startsWith('--'))
    return Array.from(typed.slice(1), (letter) => called(letter) ?? unknownFlag(typed, flags));
  const spelled = nameOf(typed.slice(2));
  const negated = spelled.startsWith('no-') ? called(spelled.slice(3)) : undefined;
  return [
    negated?.takes === 'nothing' ? { ...negated, isNegated: true } : (called(spelled) ?? unknownFlag(typed, flags)),
  ];
}

function textFor({ name, takes, isNegated }: Named, value: string | undefined): string {
  if (takes !== 'nothing') {
    if (value === undefined) throw usageError(`--${name} needs a value`);
    if (value.trim() === '')
      throw usageError(`--${name} is empty`, 'Check that each shell variable in the command is set.');
    return value;
  }
  if (value === undefined || (!isNegated && (YES.test(value) || NO.test(value))))
    return String(!isNegated && !NO.test(value ?? ''));
  const [flag, wanted] = isNegated ? [`--no-${name}`, 'no value'] : [`--${name}`, 'yes or no'];
  throw usageError(`${flag} takes ${wanted}, not "${value}"`, `Write ${flag} alone, or leave it out.`);
}

/** The first `nameLength` plain words are the command. `unexpected` are the plain words that no argument takes. */
export function readWords(
  words: readonly string[],
  declared: Flags,
  nameLength = 1,
): { command: string | undefined; given: Given; unexpected: string[] } {
  const all = Object.entries(declared).map(([key, flag]): Named => ({ ...flag, key, name: nameOf(key, flag) }));
  const flags = all.filter(({ isArgument, isRequired }) => !(isArgument && isRequired));
  const given = new Map<string, [string, ...string[]]>();
  const add = ({ key, name, takes }: Named, text: string): void => {
    const texts = given.get(key);
    if (texts?.includes(text)) return;
    if (texts && takes !== 'many')
      throw usageError(`--${name} is given more than once, with different values`, 'Keep one of them.');
    given.set(key, texts ? [...texts, text] : [text]);
  };

  const rest = [...words];
  const plain: string[] = [];
  const nextIf = (fits: RegExp): string | undefined => (fits.test(rest[0] ?? '--') ? rest.shift() : undefined);
  for (let word = rest.shift(); word !== undefined; word = rest.shift()) {
    if (word === '--' && rest.length > 0) {
      throw usageError(
        `nothing may follow "--", but ${rest[0] ?? ''} does`,
        'Leave the "--" out. Start a path that begins with a dash with ./',
      );
    }
    if (word === '-')
      throw usageError('"-" is no location: ckpt reads and writes no pipes', 'Name a folder or an archive.');
    // Word processors and chat programs turn two hyphens into a dash.
    if (/^[\u2010-\u2015]/.test(word)) unknownFlag(word, flags);
    const [, typed, attached] = /^(-[^=]+)(?:=(.*))?$/s.exec(word) ?? [];
    if (typed === undefined) plain.push(word);
    else if (word !== '--') {
      flagsIn(typed, flags).forEach((flag, index, { length }) => {
        const fits = flag.takes === 'nothing' ? SPELLED_OUT : /^(?!-\D)/;
        add(flag, textFor(flag, index < length - 1 ? undefined : (attached ?? nextIf(fits))));
      });
    }
  }

  if (plain.at(-1) === 'help') given.set('help', ['true']);
  const command = plain.length === 0 ? undefined : plain.splice(0, nameLength).join(' ');
  for (const flag of all.filter(({ isArgument }) => isArgument)) {
    for (const text of plain.splice(0, flag.takes === 'many' ? Infinity : 1)) add(flag, text);
  }
  return { command, given, unexpected: plain };
}
