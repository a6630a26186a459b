import { CODES, type CodeRule, type Cure, type Purpose } from './codes.ts';
import type { Finding } from './finding.ts';

export function ruleOf({ code }: Pick<Finding, 'code'>): CodeRule {
  return CODES[code];
}

export function asWarning(finding: Finding): Finding {
  return finding.severity === 'error' ? { ...finding, severity: 'warning' } : finding;
}

/** The findings as they count for a command. */
export function countedFor(purpose: Purpose, findings: readonly Finding[]): Finding[] {
  return findings.flatMap((finding) => {
    const { [purpose]: weight, trusting } = ruleOf(finding);
    if (weight !== 'warning') return weight === 'full' ? [finding] : [];
    return [{ ...asWarning(finding), ...(trusting !== undefined && { assumes: trusting }) }];
  });
}

export function isAboutThePlace(finding: Finding): boolean {
  return ruleOf(finding).about === 'place';
}

export function isDamage(finding: Finding): boolean {
  return finding.severity === 'error' && !isAboutThePlace(finding);
}

export function isCuredBy(cure: Cure, finding: Finding): boolean {
  return ruleOf(finding).cures.includes(cure);
}
