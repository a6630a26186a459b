import { shellWord } from './shell.ts';

/** A next step that is a command. */
export interface Fix {
  /** What the command is for. It may be empty. */
  advice: string;
  /**
   * The program and its arguments, unquoted. Where it starts with a flag, those words are to be added to the command that
   * was run. A word in capitals is for the reader to fill in.
   */
  command: string[];
}

/** What a finding or an error takes: the fix, and the same as one text. */
export interface Advice {
  hint: string;
  fix: Fix;
}

const CONTROL = /[\p{Cc}\u2028-\u202e\u2066-\u2069]/u;

function escapedBytes(character: string): string {
  return [...Buffer.from(character)].map((byte) => `\\x${byte.toString(16).padStart(2, '0')}`).join('');
}

/** A control character would break the line, or steer the terminal. In `$'…'` a shell reads it from its escape. */
function pastableWord(word: string): string {
  if (!CONTROL.test(word)) return shellWord(word);
  return `$'${word.replace(/['\\]/g, '\\$&').replace(new RegExp(CONTROL, 'gu'), escapedBytes)}'`;
}

/** A command as it is shown to people: one line that is safe to paste. */
export function commandLine(words: readonly string[]): string {
  return words.map(pastableWord).join(' ');
}

/** The advice as it stands before the command. */
export function leadOf({ advice, command: [first = ''] }: Fix): string {
  return advice === '' || first.startsWith('--') ? advice : `${advice}:`;
}

export function fixAsText(fix: Fix): string {
  return `${leadOf(fix)} ${commandLine(fix.command)}`.trimStart();
}

export function advise(advice: string, ...command: string[]): Advice {
  const fix = { advice, command };
  return { hint: fixAsText(fix), fix };
}
