/** One word of a POSIX shell command, whatever the text holds. */
export function shellWord(text: string): string {
  return /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;
}

/** A command that is safe to paste into a shell. */
export function shellCommand(...words: string[]): string {
  return words.map(shellWord).join(' ');
}
