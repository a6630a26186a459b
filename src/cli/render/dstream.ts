import type { DStreamInspection, DStreamJob, DStreamSource, GraphNode } from '../../checkpoint/dstream/report.ts';
import { count, formatBytes, formatDuration, formatTime } from '../../support/units.ts';
import { columns, indent, section, styled, summarize, WIDTH } from './text.ts';

const GRAPH_LINES = 12;
/** Deeper streams are indented no further, so that their names still fit. */
const DEEPEST_INDENT = 30;

function jobLines(job: DStreamJob, { generations }: DStreamInspection): string[] {
  const age = formatDuration(Date.now() - job.checkpointTime);
  const [firstPending] = job.pendingBatches;
  const pending = count(job.pendingBatches.length, 'batch', 'batches');
  return columns([
    ['Name', job.name],
    ['Kind', `Spark Streaming (DStreams) in ${job.language === 'python' ? 'Python' : 'Scala or Java'}`],
    ['Spark', job.sparkVersion ?? undefined],
    ['Python', job.pythonVersions.join(' or ') || undefined],
    ['Batch interval', formatDuration(job.batchInterval)],
    ['Checkpoint time', `${formatTime(job.checkpointTime)}, ${age} ago`],
    ['Pending', firstPending === undefined ? 'none' : `${pending}, from ${formatTime(firstPending)}`],
    ['Loads', `${job.generation}, of ${count(generations.length, 'checkpoint file')}`],
    // Spark reads a generation with the codec of the new submission, not with the saved one.
    ['Submit with', job.codec === 'lz4' ? undefined : `--conf spark.io.compression.codec=${job.codec}`],
  ]);
}

function nodeLine(lead: string, { type, operation, callSite, window, checkpointInterval }: GraphNode): string {
  const details = [
    window && `${formatDuration(window.length)} every ${formatDuration(window.slide)}`,
    checkpointInterval && `saved every ${formatDuration(checkpointInterval)}`,
    callSite,
  ].filter((detail) => typeof detail === 'string');
  const name = lead + (operation ?? type);
  while (details.length > 0 && `${name}  ${details.join(', ')}`.length > WIDTH - 2) details.pop();
  return details.length === 0 ? name : `${name}  ${styled('dim', details.join(', '))}`;
}

/** Each output with the streams that it reads below it. A stream that feeds several is drawn in full once. */
function graphLines(graph: readonly GraphNode[]): string[] {
  const lines: string[] = [];
  const drawn = new Set<number>();
  const pending = graph
    .filter(({ output }) => output)
    .map((node) => ({ node, lead: '', hang: '' }))
    .reverse();
  for (let next = pending.pop(); next; next = pending.pop()) {
    const { node, lead, hang } = next;
    if (drawn.has(node.id)) {
      lines.push(`${lead}${node.operation ?? node.type}  ${styled('dim', 'as above')}`);
      continue;
    }
    drawn.add(node.id);
    lines.push(nodeLine(lead, node));
    const parents = node.parents.flatMap((id) => graph[id] ?? []).reverse();
    parents.forEach((parent, fromLast) => {
      const deeper = hang.length < DEEPEST_INDENT ? hang + (fromLast === 0 ? '  ' : '│ ') : hang;
      pending.push({ node: parent, lead: hang + (fromLast === 0 ? '└ ' : '├ '), hang: deeper });
    });
  }
  return lines;
}

function sourceLines(
  { streamId, kind, description, rememberedFiles, offsets = [], shards = [] }: DStreamSource,
  verbose: boolean,
): string[] {
  const ranges = offsets.map(({ topic, partition, from, until }) => {
    return [`${topic}-${partition}`, `at offset ${until}`, `last batch from ${from}`];
  });
  const sequenceNumbers = shards.flatMap(({ shard, readAgainFrom, last }) => [
    ...(readAgainFrom === null ? [] : [[shard, 'again from', readAgainFrom]]),
    [shard, 'last', last],
  ]);
  const files = rememberedFiles === undefined ? [] : [`remembers ${count(rememberedFiles, 'file')} of recent batches`];
  return [
    `${streamId}  ${kind}  ${description}`,
    ...indent([...files, ...summarize(columns([...ranges, ...sequenceNumbers]), verbose)], '   '),
  ];
}

function stateLines({ state }: DStreamInspection): string[] {
  return columns(
    state
      .toReversed()
      .map(({ uri, batchTime, parts, bytes, needed }) => [
        uri.slice(uri.lastIndexOf('/') + 1),
        formatTime(batchTime),
        count(parts, 'part'),
        formatBytes(bytes),
        needed ? '' : styled('dim', 'superseded'),
      ]),
  );
}

function logLines({ logs }: DStreamInspection): string[] {
  if (!logs.receivers) return [];
  const { unprocessedBlocks, unprocessedRecords, lostBlocks, unreportedBlocks, replayedBlocks } = logs;
  const fate = lostBlocks === 0 ? 'all in the log' : `${count(lostBlocks, 'block')} would be lost`;
  const waiting = `${count(unprocessedBlocks, 'block')}, ${count(unprocessedRecords, 'record')}; ${fate}`;
  const data = `${count(logs.dataFiles, 'file')}, ${formatBytes(logs.dataBytes)}`;
  return columns([
    [
      'Block log',
      `${count(logs.metadataFiles, 'file')}, ${formatBytes(logs.metadataBytes)}, ${count(logs.events, 'event')}`,
    ],
    ['Received data', logs.writeAheadLog ? data : 'not logged'],
    ['Waiting', unprocessedBlocks === 0 ? 'nothing' : waiting],
    ['Lost', unreportedBlocks === 0 ? undefined : `${count(unreportedBlocks, 'block')} that the driver never heard of`],
    ['Read again', replayedBlocks === 0 ? undefined : `${count(replayedBlocks, 'block')} of completed batches`],
  ]);
}

/** The body of `inspect`'s text report. */
export function renderDStream(report: DStreamInspection, verbose: boolean): string[] {
  const classes = report.classes.map(({ name, serialVersionUID }) => [name, serialVersionUID ?? '']);
  const generations = report.generations.map(({ file, checkpointTime }) => {
    return [file, checkpointTime === null ? 'unreadable' : formatTime(checkpointTime)];
  });
  const settings = Object.entries(report.settings).map(([key, value]) => `${key}=${value}`);
  return [
    ...section('Job', report.job ? jobLines(report.job, report) : []),
    ...section('Graph', summarize(graphLines(report.graph), verbose, GRAPH_LINES)),
    ...section(
      'Sources',
      summarize(
        report.sources.flatMap((source) => sourceLines(source, verbose)),
        verbose,
        GRAPH_LINES,
      ),
    ),
    ...section('State', summarize(stateLines(report), verbose)),
    ...section('Logs', logLines(report)),
    ...section('Application classes (deploy the same build)', summarize(columns(classes), verbose)),
    ...section('Checkpoint files', verbose ? columns(generations) : []),
    ...section('Saved settings', verbose ? settings : []),
  ];
}
