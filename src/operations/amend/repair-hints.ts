import type { Finding, FindingCode } from '../../checkpoint/findings/finding.ts';
import { SINK_LOG } from '../../checkpoint/sink/read/sink.ts';
import { shellCommand } from '../../support/shell.ts';

/** What `repair` does about a finding, and the flags that it needs for that. */
const REPAIRS: Partial<Record<FindingCode, readonly [lead: string, ...flags: string[]]>> = {
  'stray-file': ['To have it put aside'],
  'sink-ahead': ["To take the sink's log back"],
  'unreadable-log': ['To mend it, or go back to the newest batch that is whole'],
  'log-gap': ['To fill the hole, or go back to the newest batch that is whole'],
  'missing-state': ['To go on from the newest state that is whole'],
  'missing-metadata': [
    'With the id at hand, or with "new" for a sink that does not go by it',
    '--query-id',
    'QUERY_ID',
  ],
  'missing-output': ['To go on without the rows of files that are gone', '--drop-missing'],
  'large-log': ['To take old files out of the log, and so out of sight of Spark', '--prune-before', '30d'],
};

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
    const [lead, ...flags] = REPAIRS[code] ?? [];
    const applies = code === 'large-log' ? path.startsWith(SINK_LOG) : severity === 'error';
    if (lead === undefined || !applies || (onlyFlags && flags.length === 0) || /: ckpt |_delta_log/.test(hint + path))
      return finding;
    const command = shellCommand('ckpt', 'repair', location, ...(sink === undefined ? [] : ['--sink', sink]), ...flags);
    return { ...finding, hint: `${hint} ${lead}: ${command}`.trim() };
  });
}
