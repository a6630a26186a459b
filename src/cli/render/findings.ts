import type { Finding, Severity } from '../../checkpoint/findings/finding.ts';
import { groupBy } from '../../support/group-by.ts';
import { count } from '../../support/units.ts';
import { styled, wrap, type Style } from './text.ts';
import { leadOf, commandLine } from '../../support/fix.ts';

const SEVERITY_STYLES: Record<Severity, Style> = { error: 'red', warning: 'yellow', info: 'dim' };
const SHOWN_OF_A_KIND = 2;

export type NextStep = Pick<Finding, 'hint' | 'fix'>;

/** Prose is wrapped. A command gets a line of its own, so that it can be pasted. */
export function hintLines({ hint, fix }: NextStep, lead: string): string[] {
  if (!fix) return hint ? wrap(hint, lead) : [];
  const command = commandLine(fix.command);
  return fix.advice === '' ? [lead + command] : [...wrap(leadOf(fix), lead), ' '.repeat(lead.length) + command];
}

function linesOf({ code, severity, message, path }: Finding): string[] {
  const where = path === undefined || message.includes(path) ? '' : ` (${path})`;
  return wrap(message + where, `${styled(SEVERITY_STYLES[severity], `${severity} ${code}`)}: `, '  ');
}

/** It asks for nothing, and the verdict's own condition says all of it. */
function isMereCondition({ code, severity, assumes, hint }: Finding): boolean {
  return code === 'not-checked' && severity === 'info' && assumes !== undefined && hint === undefined;
}

/** Findings of one code stand together, each hint under the first finding that has it; many are summed up unless `verbose`. */
export function renderFindings(findings: readonly Finding[], verbose: boolean): string[] {
  const groups = groupBy(
    findings.filter((finding) => verbose || !isMereCondition(finding)),
    ({ severity, code }) => `${severity} ${code}`,
  );
  return [...groups.values()].flatMap((group) => {
    const shown = verbose ? group : group.slice(0, SHOWN_OF_A_KIND);
    const hidden = group.length - shown.length;
    const isNewHint = (finding: Finding): boolean => shown.find(({ hint }) => hint === finding.hint) === finding;
    return [
      ...shown.flatMap((finding) => [...linesOf(finding), ...(isNewHint(finding) ? hintLines(finding, '  → ') : [])]),
      ...(hidden > 0 ? [styled('dim', `  … and ${count(hidden, 'more', 'more')} like it (--verbose)`)] : []),
    ];
  });
}

export function provisoOf(assumptions: readonly string[]): string {
  return assumptions.length === 0 ? '' : `, provided that ${assumptions.join(', and that ')}`;
}
