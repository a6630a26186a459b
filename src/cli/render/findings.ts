import type { Finding, Severity } from '../../checkpoint/findings/finding.ts';
import { groupBy } from '../../support/group-by.ts';
import { count } from '../../support/units.ts';
import { styled, wrap, type Style } from './text.ts';

const SEVERITY_STYLES: Record<Severity, Style> = { error: 'red', warning: 'yellow', info: 'dim' };
const SHOWN_OF_A_KIND = 2;

/** A hint is wrapped, but a command that ends it gets a line of its own, so that it can be pasted. */
export function hintLines(hint: string, lead: string): string[] {
  const hang = ' '.repeat(lead.length);
  if (hint.includes('\n')) return hint.split('\n').flatMap((line, index) => hintLines(line, index === 0 ? lead : hang));
  const [, prose, command] =
    /^(?:(.*?:) )?((?:ckpt|hdfs|hadoop|yarn|aws|rm|mv|cp|touch|sudo) .*[^.])$/s.exec(hint) ?? [];
  if (command === undefined) return wrap(hint, lead);
  return prose === undefined ? [lead + command] : [...wrap(prose, lead), hang + command];
}

function linesOf({ code, severity, message, path }: Finding): string[] {
  const where = path === undefined || message.includes(path) ? '' : ` (${path})`;
  return wrap(message + where, `${styled(SEVERITY_STYLES[severity], `${severity} ${code}`)}: `, '  ');
}

/** Findings of one code stand together, with each distinct hint once; many are summed up unless `verbose`. */
export function renderFindings(findings: readonly Finding[], verbose: boolean): string[] {
  const groups = groupBy(findings, ({ severity, code }) => `${severity} ${code}`);
  return [...groups.values()].flatMap((group) => {
    const shown = verbose ? group : group.slice(0, SHOWN_OF_A_KIND);
    const hidden = group.length - shown.length;
    const hints = new Set(shown.flatMap(({ hint }) => hint ?? []));
    return [
      ...shown.flatMap(linesOf),
      ...(hidden > 0 ? [styled('dim', `  … and ${count(hidden, 'more', 'more')} like it (--verbose)`)] : []),
      ...[...hints].flatMap((hint) => hintLines(hint, '  → ')),
    ];
  });
}

export function provisoOf(assumptions: readonly string[]): string {
  return assumptions.length === 0 ? '' : `, provided that ${assumptions.join(', and that ')}`;
}
