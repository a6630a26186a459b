import { edited, followedBy, untouched, type Amendment } from '../../checkpoint/amend/amendment.ts';
import { dstreamRewinds } from '../../checkpoint/dstream/amend/rewind.ts';
import { readMetadata } from '../../checkpoint/dstream/read/metadata.ts';
import { blocks, type Finding } from '../../checkpoint/findings/finding.ts';
import { mendQuery } from '../../checkpoint/query/amend/repair.ts';
import { queryTargets } from '../../checkpoint/query/amend/rewind.ts';
import { readQuery } from '../../checkpoint/query/read/query.ts';
import { SINK_LOG, readSink } from '../../checkpoint/sink/read/sink.ts';
import { isSidecar } from '../../checkpoint/folder/sidecars.ts';
import type { Snapshot } from '../../checkpoint/folder/snapshot.ts';
import { withoutSidecar } from '../../checkpoint/batch-log/log-folder.ts';
import { isOnLocalDisk } from '../../pipeline/examine.ts';
import { withSession, type Session } from '../../pipeline/session.ts';
import { CkptError } from '../../support/errors.ts';
import { count } from '../../support/units.ts';
import { amendInPlace, type AmendOptions, type AmendReport, type Workbench } from './in-place.ts';
import { rewindBoth } from './rewind.ts';
import { changeSink } from './sink-edit.ts';
import { sinkMends, type SinkRepairOptions } from './sink-repair.ts';
import { withRepairHints } from './repair-hints.ts';
import { isCuredBy } from '../../checkpoint/findings/weigh.ts';

export interface RepairOptions extends AmendOptions, SinkRepairOptions {
  /** For a lost `metadata`: the query's id, or `new`. */
  queryId?: string;
  /** Go back over committed batches, although their output is then written twice. */
  acceptReplay?: boolean;
}

/** Damage that an older batch may be free of. */
function needsGoingBack(finding: Finding): boolean {
  return finding.severity === 'error' && isCuredBy('going-back', finding) && !finding.path?.startsWith(SINK_LOG);
}

function unaccepted(snapshot: Snapshot, batch: number): Amendment {
  const finding: Finding = {
    code: 'replayed-output',
    severity: 'error',
    message: `The newest batch that is whole is ${batch}. From there Spark writes the output of the later ones again, so a sink without a log has those rows twice.`,
    hint: "Name a query's file sink with --sink, which loses and doubles nothing. For any other sink, add --accept-replay",
  };
  return { ...untouched(snapshot), findings: [finding] };
}

/** Each finding names one file of its kind, so this goes on until none is left. */
async function withoutStrays(bench: Workbench, snapshot: Snapshot): Promise<Amendment> {
  const named = (await bench.judge(snapshot)).findings
    .filter(
      ({ code, severity, path = '' }) =>
        code === 'stray-file' && severity !== 'info' && snapshot.entry(path)?.kind === 'file',
    )
    .map(({ path = '' }) => path);
  if (named.length === 0) return untouched(snapshot);
  const sidecars = snapshot.files.filter(isSidecar).map(({ path }) => path);
  const useless = sidecars.filter((path) => !isOnLocalDisk(snapshot.uri) || !snapshot.entry(withoutSidecar(path)));
  const remove = [...new Set([...named, ...(named.some((path) => sidecars.includes(path)) ? useless : [])])];
  const steps = [`Put aside ${count(remove.length, 'file')} that Spark would trip over, such as ${remove[0] ?? ''}.`];
  const rest = edited(snapshot, { remove });
  return followedBy({ snapshot: rest, steps, findings: [] }, await withoutStrays(bench, rest));
}

async function repairQuery(session: Session, bench: Workbench, options: RepairOptions): Promise<Amendment> {
  const { sink, judge } = bench;
  const strays = await withoutStrays(bench, bench.checkpoint.snapshot);
  const mended = followedBy(strays, await mendQuery(strays.snapshot, options.queryId));
  const query = await readQuery(mended.snapshot);
  if ((await judge(mended.snapshot, true)).findings.some(needsGoingBack)) {
    for (const { batch } of (await queryTargets(query)).reverse()) {
      const back = await rewindBoth(bench, query, batch, sinkMends(session, options, { query, last: batch }));
      if ((await judge(back.snapshot, true)).findings.some(needsGoingBack)) continue;
      const isAccepted = options.acceptReplay || sink !== undefined || batch >= (query.progress.committed ?? 0);
      return followedBy(mended, isAccepted ? back : unaccepted(mended.snapshot, batch));
    }
    await sink?.plan([]);
    return mended;
  }
  if (!sink) return mended;
  // A sink may hold the planned batch, as after a crash, unless the check objects to that.
  const { next = 0 } = query.progress;
  const isAhead = (await judge(mended.snapshot)).findings.some(({ code }) => code === 'sink-ahead');
  const ofSink = await sink.plan(sinkMends(session, options, { query, last: next - 1, isAhead }));
  return followedBy(mended, { ...ofSink, snapshot: mended.snapshot });
}

async function repairDStream(bench: Workbench, { acceptReplay }: RepairOptions): Promise<Amendment> {
  const { checkpoint, judge } = bench;
  const { loaded } = await readMetadata(checkpoint.snapshot);
  if (!loaded) return untouched(checkpoint.snapshot);
  // A rewrite to where it already is leaves out what Spark would trip over, and gives stranded blocks their batch.
  const { snapshot, findings } = await checkpoint.rewrite({ address: loaded.checkpointDir });
  const done = findings.filter(({ code }) => ['stray-file', 'unreadable-generation', 'not-drained'].includes(code));
  const tidied = { snapshot, steps: done.map(({ path = '', message }) => `${path}: ${message}`), findings: [] };
  const mended = followedBy(tidied, await withoutStrays(bench, snapshot));
  if (!(await judge(mended.snapshot, true)).findings.some(needsGoingBack)) return mended;
  for (const back of dstreamRewinds(await readMetadata(mended.snapshot))) {
    if (blocks((await judge(back.snapshot, true)).findings)) continue;
    return followedBy(mended, acceptReplay ? back : unaccepted(mended.snapshot, back.batch));
  }
  return mended;
}

async function repairSink(session: Session, bench: Workbench, options: RepairOptions): Promise<Amendment> {
  const strays = await withoutStrays(bench, bench.checkpoint.snapshot);
  const sink = await readSink(strays.snapshot);
  return followedBy(strays, await changeSink(sink, sinkMends(session, options, { last: sink.summary.lastBatch ?? 0 })));
}

/** Mends what can be mended without loss. For the rest, a finding names the option that accepts the loss. */
export function repair(options: RepairOptions): Promise<AmendReport> {
  return withSession(options, async (session) => {
    const { dropMissing, pruneBefore, merge, trustFiles } = options;
    const onlyPrunes = pruneBefore !== undefined && !dropMissing && merge === undefined && !trustFiles;
    const report = await amendInPlace(session, options, onlyPrunes, (bench) => {
      const { kind } = bench.checkpoint;
      const [flag] =
        Object.entries({
          'drop-missing': dropMissing,
          'prune-before': pruneBefore,
          merge,
          'trust-files': trustFiles,
        }).find(([, value]) => value) ?? [];
      if (flag !== undefined && kind !== 'file-sink' && !bench.sink)
        throw new CkptError('usage', `--${flag} changes a file sink`, { hint: 'Name its folder with --sink.' });
      if (kind === 'structured') return repairQuery(session, bench, options);
      return kind === 'dstream' ? repairDStream(bench, options) : repairSink(session, bench, options);
    });
    return { ...report, findings: withRepairHints(report.findings, { ...options, onlyFlags: true }) };
  });
}
