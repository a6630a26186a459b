import { shellCommand } from '../../support/shell.ts';

export type FindingCode =
  | 'not-a-checkpoint'
  | 'moved'
  | 'foreign-reference'
  | 'opaque-reference'
  | 'unreadable-generation'
  | 'missing-state'
  | 'missing-block'
  | 'torn-log'
  | 'stray-file'
  | 'stale-checksum'
  | 'stale-setting'
  | 'no-write-ahead-log'
  | 'catch-up'
  | 'still-running'
  | 'incomplete-copy'
  | 'missing-metadata'
  | 'log-gap'
  | 'sink-ahead'
  | 'input-touched'
  | 'unreadable-log'
  | 'missing-input'
  | 'missing-output'
  | 'not-checked'
  | 'unused-mapping'
  | 'reloaded-setting'
  | 'alias-insufficient'
  | 'alias-not-applied'
  | 'alias-side-effect'
  | 'not-drained'
  | 'slow-drain'
  | 'ungraceful-stop'
  | 'stale-backup'
  | 'damaged-backup'
  | 'archived-backup'
  | 'stalled-job'
  | 'new-history'
  | 'mistyped-mapping'
  | 'foreign-file'
  | 'job-text-changed'
  | 'format-setting'
  | 'unrestorable-object'
  | 'input-mismatch'
  | 'kafka-offsets'
  | 'partition-mismatch'
  | 'older-spark'
  | 'incompatible-build'
  | 'unreadable-state'
  | 'not-carried'
  | 'large-log'
  | 'no-access'
  | 'replayed-output'
  | 'other-source'
  | 'repository-busy';

export type Severity = 'error' | 'warning' | 'info';

export interface Finding {
  code: FindingCode;
  /** An error blocks, and the command exits with 3. */
  severity: Severity;
  /** What is wrong, and what Spark would do about it. */
  message: string;
  /** The file concerned, relative to the tree. */
  path?: string;
  /** What to do next. */
  hint?: string;
  /** What the files cannot tell, and the verdict therefore takes on trust. It completes "provided that …". */
  assumes?: string;
}

export function blocks(findings: readonly Finding[]): boolean {
  return findings.some((finding) => finding.severity === 'error');
}

export function assumptionsOf(findings: readonly Finding[]): string[] {
  return [...new Set(findings.flatMap(({ assumes }) => assumes ?? []))];
}

const SEVERITY_ORDER: readonly Severity[] = ['error', 'warning', 'info'];

/** Each finding once, at its gravest, and the gravest first. */
export function rank(findings: readonly Finding[]): Finding[] {
  const seen = new Set<string>();
  return SEVERITY_ORDER.flatMap((severity) => findings.filter((found) => found.severity === severity)).filter(
    ({ code, path = '', message }) => {
      const key = `${code}\0${path}\0${message}`;
      return !seen.has(key) && seen.add(key);
    },
  );
}

/** The command that rewrites a checkpoint where it lies, for a start at `at`. */
export function rewriteHint(uri: string, at: string = uri): string {
  return shellCommand('ckpt', 'rewrite', uri, ...(uri === at ? [] : ['--as', at]));
}
