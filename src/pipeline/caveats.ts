import { rank, type Finding } from '../checkpoint/findings/finding.ts';
import type { Caveat, StoreOptions } from '../stores/store.ts';

/** What the stores of one operation say about their results. Each is a warning at once, and a finding in the report. */
export class Caveats {
  private readonly findings = new Map<string, Finding>();

  constructor(private readonly options: StoreOptions) {}

  readonly add = (caveat: Caveat): void => {
    if (this.findings.has(caveat.message)) return;
    this.findings.set(caveat.message, { code: 'store-caveat', severity: 'warning', ...caveat });
    this.options.onWarning?.(caveat.message);
    this.options.onCaveat?.(caveat);
  };

  addedTo<Report>(report: Report): Report {
    const { findings } = (report ?? {}) as { findings?: Finding[] };
    if (!findings || this.findings.size === 0) return report;
    return { ...report, findings: rank([...findings, ...this.findings.values()]) };
  }
}
