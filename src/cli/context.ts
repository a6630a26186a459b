/** What a command and its flags may know of the run, and say during it. */
export interface Context {
  verbose: boolean;
  /** The arguments as they were typed, for a hint that repeats the command. */
  typed: readonly string[];
  /** Prints a line at once, for a command that keeps running. Silent under `--quiet`; on stderr under `--json`. */
  say: (line: string) => void;
  /** Prints a line on stderr at once, in every mode. */
  warn: (line: string) => void;
}
