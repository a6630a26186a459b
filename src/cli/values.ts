// Flags whose values are more than text.
import type { MapRule } from '../checkpoint/addresses/mapping.ts';
import { usageError } from '../support/errors.ts';
import { parseTime } from '../support/time-input.ts';
import { formatTime } from '../support/units.ts';
import { parsedFlag, type Flag } from './flag.ts';

export function countFlag(describe: string): Flag<number> {
  return parsedFlag(describe, (text, flag) => {
    if (/^0*[1-9]\d{0,8}$/.test(text.trim())) return Number(text);
    throw usageError(`${flag} takes a whole number of 1 or more, not ${text}`);
  });
}

export function choiceFlag<const Choice extends string>(describe: string, choices: readonly Choice[]): Flag<Choice> {
  return parsedFlag(describe, (text, flag) => {
    const choice = choices.find((candidate) => candidate === text.toLowerCase());
    if (!choice) throw usageError(`${flag} takes ${choices.join(' or ')}, not ${text}`);
    return choice;
  });
}

/** A query's batch id, or a DStream's batch time. */
export function batchFlag(describe: string): Flag<number> {
  return parsedFlag(describe, (text, flag) => {
    if (/^\d{1,15}$/.test(text.trim())) return Number(text);
    throw usageError(`${flag} takes the number of a batch, not ${text}`, 'ckpt rewind lists the batches.');
  });
}

/** Tells how a time without a zone was read. */
export function timeFlag(describe: string, tell: 'say' | 'warn' = 'say'): Flag<number> {
  return parsedFlag(describe, (text, flag, context) => {
    const { time, assumedUtc } = parseTime(text, flag);
    if (assumedUtc) context[tell](`${flag} names no zone, so it is read as ${formatTime(time)}.`);
    return time;
  });
}

/** Two values for one key are refused, since either might be the one that was meant. */
export function pairsFlag(describe: string, split: (text: string) => [string, string]): Flag<Record<string, string>> {
  const read = (texts: string[], flag: string): Record<string, string> => {
    const record = new Map<string, string>();
    for (const [key, value] of texts.map(split)) {
      if ((record.get(key) ?? value) !== value)
        throw usageError(`${flag} gives ${key} two different values`, 'Keep one of them.');
      record.set(key, value);
    }
    return Object.fromEntries(record);
  };
  return { describe, takes: 'many', read };
}

export function rulesFlag(describe: string): Flag<MapRule[]> {
  return { describe, takes: 'many', read: (texts, flag) => texts.map((text) => parseMapRule(text, flag)) };
}

/** Paths hold `=` themselves (`dt=2020`), so the split is before NEW's scheme or leading slash where there is one. */
export function parseMapRule(text: string, flag = '--map'): MapRule {
  const splits = [...text.matchAll(/(?<!\\)=/g)].map(({ index }) => index);
  const beforeAddress = splits.filter((index) => /^(\/|[a-z][a-z\d+.-]*:\/)/i.test(text.slice(index + 1)));
  const [split, another] = beforeAddress.length > 0 ? beforeAddress : splits;
  if (split === undefined || split === 0 || split === text.length - 1) {
    throw usageError(
      `${flag} takes OLD=NEW, not ${text}`,
      `For example: ${flag} hdfs://old-master:8020/data=s3://bucket/data`,
    );
  }
  if (another !== undefined) {
    throw usageError(
      `${flag} ${text} can be split at more than one "="`,
      'Write each "=" that belongs to OLD or NEW as \\=, inside single quotes.',
    );
  }
  const unescape = (part: string): string => part.replaceAll('\\=', '=');
  return { from: unescape(text.slice(0, split)), to: unescape(text.slice(split + 1)) };
}
