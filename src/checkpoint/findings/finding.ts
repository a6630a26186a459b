import type { Fix } from '../../support/fix.ts';
import type { FindingCode } from './codes.ts';

export type { FindingCode };

export type Severity = 'error' | 'warning' | 'info';

/** `wrong-result`: Spark would start, and lose or repeat records. */
export type Outcome = 'fails' | 'wrong-result';

export interface Finding {
  code: FindingCode;
  /** An error blocks, and the command exits with 3. */
  severity: Severity;
  /** What is wrong, and what Spark would do about it. */
  message: string;
  /** Of an error: what Spark would do. Absent where it may do either. */
  outcome?: Outcome;
  /** The folder concerned: the checkpoint, one of its inputs, or its output. */
  folder?: string;
  /** The file concerned, relative to that folder. */
  path?: string;
  /** What to do next. */
  hint?: string;
  /** The same, where it is a command. */
  fix?: Fix;
  /** What the files cannot tell, and the verdict therefore takes on trust. It completes "provided that …". */
  assumes?: string;
}

export function blocks(findings: readonly Finding[]): boolean {
  return findings.some((finding) => finding.severity === 'error');
}

/** What Spark would do about all these errors together. One that makes it fail is enough for that. */
export function outcomeOf(findings: readonly Finding[]): Outcome | undefined {
  const outcomes = findings.filter(({ severity }) => severity === 'error').map(({ outcome }) => outcome);
  return outcomes.includes('fails') ? 'fails' : outcomes.includes(undefined) ? undefined : outcomes[0];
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
export function rewriteCommand(uri: string, at: string = uri): string[] {
  return ['ckpt', 'rewrite', uri, ...(uri === at ? [] : ['--as', at])];
}
