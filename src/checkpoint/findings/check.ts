import type { Finding, FindingCode } from './finding.ts';

export type FindingOf<Code extends FindingCode> = Finding & { code: Code };

/** One question about a checkpoint. Each kind lists all of its own in `check/index.ts`. */
export interface Check<Subject, Code extends FindingCode = FindingCode> {
  /** All that it can report. A test holds the findings page against these. */
  codes: readonly Code[];
  run: (subject: Subject) => readonly FindingOf<NoInfer<Code>>[] | Promise<readonly FindingOf<NoInfer<Code>>[]>;
}

/** Has the compiler hold a check to the codes that it lists. */
export function defineCheck<Subject, const Code extends FindingCode>(check: Check<Subject, Code>): Check<Subject> {
  return check;
}

export async function runChecks<Subject>(checks: readonly Check<Subject>[], subject: Subject): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const check of checks) findings.push(...(await check.run(subject)));
  return findings;
}
