import type { LoggedFolder } from '../../checkpoint/batch-log/report.ts';
import type {
  KafkaSourceReport,
  SourceReport,
  StateOperatorReport,
  StructuredInspection,
} from '../../checkpoint/query/index.ts';
import type { FileSinkInspection, SinkSummary } from '../../checkpoint/sink/index.ts';
import { count, formatBytes, formatDuration, formatTime } from '../../support/units.ts';
import { partitionChart } from './chart.ts';
import { columns, indent, section, summarize, WIDTH, wrap } from './text.ts';

function timeOf(time: string | null): string | undefined {
  return time === null ? undefined : formatTime(time);
}

function queryLines(report: StructuredInspection): string[] {
  const { queryId, lastPlannedBatch, lastCommittedBatch, nextBatch, batchTime, watermark } = report;
  const age = batchTime === null ? undefined : formatDuration(Date.now() - Date.parse(batchTime));
  const again = nextBatch === lastPlannedBatch ? ', again, over the same input' : '';
  return columns([
    ['Id', queryId ?? 'unknown'],
    ['Last planned', lastPlannedBatch === null ? 'none' : `batch ${lastPlannedBatch}`],
    ['Planned at', batchTime === null ? undefined : `${formatTime(batchTime)} (${age ?? ''} ago)`],
    ['Last committed', lastCommittedBatch === null ? 'none' : `batch ${lastCommittedBatch}`],
    ['Resumes with', nextBatch === null ? undefined : `batch ${nextBatch}${again}`],
    ['Watermark', timeOf(watermark) ?? 'none'],
  ]);
}

function folderLines(folders: readonly LoggedFolder[], verbose: boolean): string[] {
  const line = ({ uri, files }: LoggedFolder): string =>
    folders.length > 1 ? `${uri} (${count(files, 'file')})` : uri;
  return summarize(folders.map(line), verbose);
}

function kafkaLines({ partitions }: KafkaSourceReport, verbose: boolean): string[] {
  const sorted = partitions.toSorted(
    (left, right) => left.topic.localeCompare(right.topic) || left.partition - right.partition,
  );
  return summarize(
    columns(
      sorted.map(({ topic, partition, offset, committedOffset }) => [
        topic,
        `partition ${partition}`,
        `next offset ${committedOffset ?? 'unknown'}`,
        committedOffset === offset ? '' : `planned up to ${offset}`,
      ]),
    ),
    verbose,
  );
}

function describeSource(source: SourceReport, verbose: boolean): [summary: string, ...details: string[]] {
  switch (source.type) {
    case 'files': {
      const [oldest, newest] = [timeOf(source.oldestFileTime), timeOf(source.newestFileTime)];
      return [
        `files: ${count(source.files, 'file')} seen${source.logOffset === null ? '' : `, at log offset ${source.logOffset}`}`,
        ...folderLines(source.folders, verbose),
        ...(oldest === undefined || newest === undefined ? [] : [`modified ${oldest} to ${newest}`]),
      ];
    }
    case 'kafka':
      return [`Kafka: ${count(source.partitions.length, 'partition')}`, ...kafkaLines(source, verbose)];
    case 'delta': {
      const { tableId, tableVersion, index, committedVersion } = source;
      const planned = `version ${tableVersion}, index ${index}`;
      const start = committedVersion === null ? 'the start' : `version ${committedVersion}`;
      return [
        `Delta: ${committedVersion === tableVersion ? planned : `goes on at ${start}, planned up to ${planned}`}`,
        `table ${tableId}`,
      ];
    }
    case 'unknown': {
      const { offset } = source;
      if (offset === null) return ['no data yet'];
      const room = WIDTH - 6;
      return [
        'unknown type, copied unchanged',
        verbose || offset.length <= room ? offset : `${offset.slice(0, room - 1)}…`,
      ];
    }
  }
}

function sourceLines(source: SourceReport, verbose: boolean): string[] {
  const [summary, ...details] = describeSource(source, verbose);
  return [`${source.id}  ${summary}`, ...indent(details, '   ')];
}

function operatorLines(operator: StateOperatorReport): string[] {
  const { id, name, provider, changelog, checkpointIds, partitions, stores, version, complete, files, bytes } =
    operator;
  const features = [...(changelog ? ['changelogs'] : []), ...(checkpointIds ? ['checkpoint ids'] : [])].join(' and ');
  const store = { hdfs: 'HDFS-backed store', rocksdb: 'RocksDB', other: 'a provider of its own' }[provider];
  const layout = count(partitions, 'partition') + (stores.length > 1 ? ` of ${stores.length} stores` : '');
  const verdict =
    complete === null ? 'not checked' : complete ? `${count(files, 'file')}, ${formatBytes(bytes)}` : 'incomplete';
  return [
    ...wrap(`${name === null ? '' : `${name}: `}${store}${features && ` with ${features}`}`, `${id}  `),
    `   version ${version}, ${layout}, ${verdict}`,
    ...indent(complete ? partitionChart(operator.partitionBytes) : [], '   '),
  ];
}

function sinkLines(sink: SinkSummary, verbose: boolean): string[] {
  const { lastBatch, lastCompaction, files, bytes, missingFiles, unloggedFiles, folders } = sink;
  return columns([
    [
      'Last batch',
      lastBatch === null ? 'none' : `${lastBatch}${lastCompaction === null ? '' : ` (compacted at ${lastCompaction})`}`,
    ],
    ['Logged', `${count(files, 'file')}, ${formatBytes(bytes)}`],
    ['Missing', missingFiles > 0 ? `${count(missingFiles, 'file')} absent or of another size` : undefined],
    ['Not logged', unloggedFiles > 0 ? `${count(unloggedFiles, 'file')}, which readers ignore` : undefined],
    ...folderLines(folders, verbose).map((line, index) => [index === 0 ? 'Logged at' : '', line]),
  ]);
}

export function renderStructured(report: StructuredInspection, verbose: boolean): string[] {
  const settings = Object.entries(report.settings).map(([key, value]) => `${key}=${value}`);
  return [
    ...section('Structured Streaming query', queryLines(report)),
    ...section(
      'Sources',
      report.sources.flatMap((source) => sourceLines(source, verbose)),
    ),
    ...section('State', report.state.length === 0 ? ['none'] : report.state.flatMap(operatorLines)),
    ...section('File sink', report.sink ? sinkLines(report.sink, verbose) : []),
    ...section('Settings that the checkpoint fixes', verbose ? settings.sort() : []),
  ];
}

export function renderFileSink(report: FileSinkInspection, verbose: boolean): string[] {
  return section('File sink', sinkLines(report, verbose));
}
