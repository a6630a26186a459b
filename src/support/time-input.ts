import { CkptError } from './errors.ts';

const UNITS: readonly (readonly [RegExp, number])[] = [
  [/^(ms|millis|milliseconds?)$/, 1],
  [/^(s|secs?|seconds?)$/, 1000],
  [/^(m|mins?|minutes?)$/, 60_000],
  [/^(h|hrs?|hours?)$/, 3_600_000],
  [/^(d|days?)$/, 86_400_000],
  [/^(w|weeks?)$/, 604_800_000],
];

function durationOf(text: string): number | undefined {
  const typed = text.trim().toLowerCase();
  if (!/^(\d+(\.\d+)? *[a-z]+[ ,]*)+$/.test(typed)) return undefined;
  let total = 0;
  for (const [, amount, unit = ''] of typed.matchAll(/([\d.]+) *([a-z]+)/g)) {
    const size = UNITS.find(([names]) => names.test(unit))?.[1];
    if (size === undefined) return undefined;
    total += Number(amount) * size;
  }
  return Math.round(total);
}

/** Milliseconds of `90s`, `5 min`, `1h30m` or `1.5 hours`. `flag` names the option in the message. */
export function parseDuration(text: string, flag: string): number {
  const duration = durationOf(text);
  if (!duration) {
    throw new CkptError('usage', `${flag} ${text} is not a length of time`, {
      hint: 'Give a number above zero with its unit, such as 90s, 15m, 1h30m or 2d.',
    });
  }
  return duration;
}

export interface TypedTime {
  /** Epoch milliseconds. */
  time: number;
  /** The text named no zone, and was read as UTC. */
  assumedUtc: boolean;
}

const CALENDAR_TIME =
  /^(\d{4})[-/.]?(\d\d?)[-/.]?(\d\d?)(?:(?:t|_|,? +)(\d\d?):?(\d\d)(?::?(\d\d)(?:[.,](\d+))?)? *([ap]m)?)? *(z|utc|gmt)?(?:([+-])(\d\d?):?(\d\d)?)?$/;

function calendarTime(typed: string): TypedTime | undefined {
  const match = CALENDAR_TIME.exec(typed);
  if (!match) return undefined;
  const [, year = '', month = '', day = '', hour = '0', minute = '00', second = '00', fraction = '0'] = match;
  const [half, utc, sign, zoneHours = '0', zoneMinutes = '0'] = match.slice(8) as (string | undefined)[];
  if (half && Number(hour) > 12) return undefined;
  const hours = half ? (Number(hour) % 12) + (half === 'pm' ? 12 : 0) : Number(hour);
  const two = (part: string | number): string => String(part).padStart(2, '0');
  const iso = `${year}-${two(month)}-${two(day)}T${two(hours)}:${minute}:${second}`;
  const date = new Date(`${iso}Z`);
  // Date would turn 30 February into March.
  if (Number.isNaN(date.getTime()) || !date.toISOString().startsWith(iso)) return undefined;
  const offset = (sign === '-' ? -1 : 1) * (Number(zoneHours) * 60 + Number(zoneMinutes)) * 60_000;
  return { time: date.getTime() + Math.floor(Number(`0.${fraction}`) * 1000) - offset, assumedUtc: !utc && !sign };
}

/** A date and time with the year first, an epoch time, or `2h ago`. */
export function parseTime(text: string, flag: string, now = Date.now()): TypedTime {
  const typed = text.trim().toLowerCase();
  if (typed === 'now') return { time: now, assumedUtc: false };
  if (/^(\d{10}|\d{13})$/.test(typed)) return { time: Number(typed.padEnd(13, '0')), assumedUtc: false };
  const ago = durationOf(typed.replace(/ ago$/, ''));
  const parsed = ago === undefined ? calendarTime(typed) : { time: now - ago, assumedUtc: false };
  if (!parsed) {
    throw new CkptError('usage', `${flag} ${text} is not a time that can be read in one way only`, {
      hint: 'Put the year first and the zone as an offset: "2026-03-01 14:30", 2026-03-01T14:30+01:00, or "2h ago".',
    });
  }
  return parsed;
}
