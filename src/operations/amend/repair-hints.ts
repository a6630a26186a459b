import type { Finding } from '../../checkpoint/findings/finding.ts';
import { isOfATable } from '../../checkpoint/output/tables/index.ts';
import { SINK_LOG } from '../../checkpoint/sink/read/sink.ts';
import { advise } from '../../support/fix.ts';
import { ruleOf } from '../../checkpoint/findings/weigh.ts';

interface Subject {
  location: string;
  sink?: string;
  /** A repair has just been tried, so only a further flag can help. */
  onlyFlags?: boolean;
}

/** Ends the hint of each finding that `repair` can mend with that command. */
export function withRepairHints(findings: readonly Finding[], { location, sink, onlyFlags }: Subject): Finding[] {
  return findings.map((finding) => {
    const { code, severity, path = '', hint = '' } = finding;
    const [lead, ...flags] = ruleOf(finding).repair ?? [];
    const applies = code === 'large-log' ? path.startsWith(SINK_LOG) : severity === 'error';
    if (lead === undefined || !applies || (onlyFlags && flags.length === 0) || finding.fix || isOfATable(finding))
      return finding;
    const command = ['ckpt', 'repair', location, ...(sink === undefined ? [] : ['--sink', sink]), ...flags];
    return { ...finding, ...advise(`${hint} ${lead}`.trim(), ...command) };
  });
}
