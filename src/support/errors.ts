import { fixAsText, type Fix } from './fix.ts';

/** Every error code, with the exit code that the command gives for it. */
export const EXIT_CODES = {
  'not-found': 1,
  denied: 1,
  unreachable: 1,
  unavailable: 1,
  archived: 1,
  timeout: 1,
  'no-space': 1,
  malformed: 1,
  'limit-exceeded': 1,
  unsupported: 1,
  'unsafe-path': 1,
  'checksum-mismatch': 1,
  'safe-mode': 1,
  'unrecovered-lease': 1,
  interrupted: 1,
  failed: 1,
  usage: 2,
  occupied: 4,
  'still-running': 4,
  refused: 4,
} as const;

export type ErrorCode = keyof typeof EXIT_CODES;

/** What `--json` prints in place of a report. */
export interface ErrorReport {
  error: { code: ErrorCode; message: string; hint: string };
}

export interface ErrorDetails {
  /** What to do next. */
  hint?: string;
  /** The same, where it is a command, or a choice among several. */
  fix?: Fix | readonly Fix[];
  /** The same call may succeed if it is made again. */
  transient?: boolean;
  cause?: unknown;
}

/** The one error type. Its message is one line that names the cause and the path. */
export class CkptError extends Error {
  override readonly name = 'CkptError';
  readonly code: ErrorCode;
  readonly hint: string | undefined;
  readonly fixes: readonly Fix[];
  readonly transient: boolean;

  constructor(code: ErrorCode, message: string, details: ErrorDetails = {}) {
    super(message, { cause: details.cause });
    this.code = code;
    this.fixes = [details.fix ?? []].flat();
    this.hint = details.hint ?? (details.fix && this.fixes.map(fixAsText).join('\n'));
    this.transient = details.transient ?? false;
  }

  get exitCode(): number {
    return EXIT_CODES[this.code];
  }
}

export function hasCode(error: unknown, ...codes: ErrorCode[]): error is CkptError {
  return error instanceof CkptError && codes.includes(error.code);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of one of Node's own errors, such as ENOENT. */
export function systemCodeOf(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}

export function usageError(message: string, hint?: string): CkptError {
  return new CkptError('usage', message, { hint });
}

/** For a promise's `catch`: errors with these codes become undefined. */
export function ignoring(...codes: ErrorCode[]): (error: unknown) => undefined {
  return (error) => {
    if (!hasCode(error, ...codes)) throw error;
  };
}

export function unlessMalformed<Result>(read: () => Result): Result | undefined {
  try {
    return read();
  } catch (error) {
    if (hasCode(error, 'malformed')) return undefined;
    throw error;
  }
}
