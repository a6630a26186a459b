import {
  absurd,
  asArray,
  asNumber,
  asObject,
  asString,
  blankLine,
  Fault,
  parseJson,
  readLines,
  readText,
  readVersion,
} from './log-text.ts';

const NEWEST_OFFSET_VERSION = 2;
const NEWEST_COMMIT_VERSION = 3;
const NO_OFFSET = '-';
/** Each source's folder is looked for, so their number must have an end. */
const MOST_SOURCES = 10_000;

export interface SourceOffset {
  /** The source's name in version 2; in version 1 only its position tells. */
  name?: string;
  /** The source's own text. Undefined until it has had data. */
  offset: string | undefined;
}

/** `offsets/N`: how far batch N reads. Spark writes it before it runs the batch. */
export interface PlannedBatch {
  watermark: number;
  time: number;
  settings: Record<string, string>;
  sources: SourceOffset[];
}

/** `commits/N`: batch N is in the sink. */
export interface CommittedBatch {
  /** Of the file's format. */
  version: number;
  nextWatermark: number;
  /** With state checkpoint ids: by operator, then partition, then store. */
  stateIds: Map<number, string[][]>;
}

/** The query id in `metadata`. */
export function parseQueryId(bytes: Buffer): string | Fault {
  const text = readText(bytes);
  if (text instanceof Fault) return text;
  const id = asString(asObject(parseJson(text))?.id);
  return id !== undefined && /^[\da-f]+(-[\da-f]+){4}$/i.test(id) ? id : new Fault('does not hold {"id":"<UUID>"}');
}

export function parsePlannedBatch(bytes: Buffer): PlannedBatch | Fault {
  const lines = readLines(bytes);
  if (lines instanceof Fault) return lines;
  const [versionLine = '', header, ...offsets] = lines;
  const version = readVersion(versionLine, NEWEST_OFFSET_VERSION);
  if (version instanceof Fault) return version;
  if (header === undefined || offsets.length === 0) return new Fault('ends before its offsets');
  if (offsets.length > MOST_SOURCES) return absurd(`the offsets of ${MOST_SOURCES.toLocaleString('en')} sources`);
  const metadata = header.trim() === '' && version === 1 ? {} : asObject(parseJson(header));
  if (!metadata) return new Fault('has no valid JSON on line 2');

  const sources: SourceOffset[] = [];
  for (const [index, line] of offsets.entries()) {
    if (line.trim() === '') return blankLine(index + 3);
    const colon = version === 1 ? -1 : line.indexOf(':');
    if (version > 1 && colon < 0) return new Fault(`names no source on line ${index + 3}`);
    const offset = line.slice(colon + 1);
    if (offset.startsWith('{') && parseJson(offset) === undefined) {
      return new Fault(`has a torn offset on line ${index + 3}`);
    }
    sources.push({
      ...(colon < 0 ? {} : { name: line.slice(0, colon) }),
      offset: offset === NO_OFFSET ? undefined : offset,
    });
  }
  const settings = Object.entries(asObject(metadata.conf) ?? {});
  return {
    watermark: asNumber(metadata.batchWatermarkMs) ?? 0,
    time: asNumber(metadata.batchTimestampMs) ?? 0,
    settings: Object.fromEntries(settings.map(([key, value]) => [key, asString(value) ?? JSON.stringify(value)])),
    sources,
  };
}

/** A whole file of `offsets` with these settings, and every other byte as it was. */
export function withSettings(bytes: Buffer, settings: Readonly<Record<string, string>>): Buffer {
  let text = bytes.toString();
  for (const [name, value] of Object.entries(settings)) {
    const setting = `${JSON.stringify(name)}:${JSON.stringify(value)}`;
    const old = new RegExp(`"${name.replaceAll('.', '\\.')}"\\s*:\\s*(?:"[^"]*"|\\w+)`);
    text = old.test(text)
      ? text.replace(old, () => setting)
      : text.replace(/("conf"\s*:\s*\{)(\s*\})?/, (_, start: string, end?: string) => start + setting + (end ?? ','));
  }
  return Buffer.from(text);
}

export function parseCommittedBatch(bytes: Buffer): CommittedBatch | Fault {
  const lines = readLines(bytes);
  if (lines instanceof Fault) return lines;
  // Spark trims this log's version line, and reads nothing past its second line.
  const [versionLine = '', json = '{}'] = lines;
  const version = readVersion(versionLine.trim(), NEWEST_COMMIT_VERSION);
  if (version instanceof Fault) return version;
  if (json.trim() === '') return blankLine(2);
  const metadata = asObject(parseJson(json));
  if (!metadata) return new Fault('has no valid JSON on line 2');
  const operators = Object.entries(asObject(metadata.stateUniqueIds) ?? {});
  const idsOf = (stores: unknown): string[] => asArray(stores).flatMap((id) => asString(id) ?? []);
  return {
    version,
    nextWatermark: asNumber(metadata.nextBatchWatermarkMs) ?? 0,
    stateIds: new Map(operators.map(([id, partitions]) => [Number(id), asArray(partitions).map(idsOf)])),
  };
}

/** `sources/N/0` of a Kafka source: where batch 0 starts. A zero byte comes first. */
export function parseInitialOffsets(bytes: Buffer): KafkaPosition[] | Fault {
  const text = readText(bytes);
  const [, json = ''] = text instanceof Fault ? [] : (/^\0(?:v\d+\n)?(.*)$/s.exec(text) ?? []);
  const described = describeOffset(json);
  return described.type === 'kafka' ? described.partitions : new Fault("does not hold Kafka's initial offsets whole");
}

export interface KafkaPosition {
  /** The topic's name. */
  topic: string;
  /** The partition's number. */
  partition: number;
  /** Where the batch ends, in decimal: it may exceed 2^53. */
  offset: string;
}

export type DescribedOffset =
  | { type: 'files'; logOffset: number }
  | { type: 'kafka'; partitions: KafkaPosition[] }
  | { type: 'delta'; tableId: string; tableVersion: string; index: string }
  | { type: 'unknown' };

/** Offsets name no source class, so their shape has to tell. */
export function describeOffset(offset: string): DescribedOffset {
  const logOffset = asObject(parseJson(offset)) ?? {};
  if (Object.keys(logOffset).length === 1 && Number.isSafeInteger(logOffset.logOffset)) {
    return { type: 'files', logOffset: Number(logOffset.logOffset) };
  }
  const numbersQuoted = offset.replace(/"[^"\\]*(?:\\.[^"\\]*)*"?|(-?\d[\d.eE+-]*)/gs, (token, number?: string) =>
    number === undefined ? token : `"${number}"`,
  );
  const fields = asObject(parseJson(numbersQuoted)) ?? {};
  const [tableId, tableVersion] = [asString(fields.reservoirId), asString(fields.reservoirVersion)];
  if (tableId !== undefined && tableVersion !== undefined) {
    return { type: 'delta', tableId, tableVersion, index: asString(fields.index) ?? '-1' };
  }
  const partitions: KafkaPosition[] = [];
  for (const [topic, value] of Object.entries(fields)) {
    const offsets = asObject(value);
    if (!offsets) return { type: 'unknown' };
    for (const [partition, next] of Object.entries(offsets)) {
      if (!/^\d+$/.test(partition) || typeof next !== 'string' || !/^-?\d+$/.test(next)) return { type: 'unknown' };
      partitions.push({ topic, partition: Number(partition), offset: next });
    }
  }
  return partitions.length > 0 ? { type: 'kafka', partitions } : { type: 'unknown' };
}
