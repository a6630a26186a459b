import { CkptError } from './errors.ts';
import { formatTime } from './units.ts';

const UNITS: readonly (readonly [RegExp, number])[] = [
  [/^(ms|millis|milliseconds?)$/, 1],
  [/^(s|secs?|seconds?)$/, 1000],
  [/^(m|mins?|minutes?)$/, 60_000],
  [/^(h|hrs?|hours?)$/, 3_600_000],
  [/^(d|days?)$/, 86_400_000],
  [/^(w|weeks?)$/, 604_800_000],
];

function durationOf(text: string): number | undefined {
  // To many, 6M is six months.
  if (/\d *M(?![a-z])/.test(text) && !/\d *[HS]\b|H\d/.test(text)) return undefined;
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

// A part may lack its leading zero only between separators: `2026123` and `2026-12` name no one day.
const DATE = String.raw`(\d{4})(?:[-/.](?=\d\d?[-/.])|(?=\d{4}))(\d\d?)[-/.]?(\d\d?)`;
const CLOCK = String.raw`(\d\d|\d(?=:)):?(\d\d)(?::?(\d\d)(?:[.,](\d+))?)? *([ap]m)?`;
// An offset needs a time of day before it: in `2026-12-23-14`, the 14 is an hour.
const ZONE = String.raw`(z|utc|gmt)?(?:(?<!^[\d/.-]+)([+-])(1[0-4]|0?\d):?([0-5]\d)?)?`;
const CALENDAR_TIME = new RegExp(String.raw`^${DATE}(?:(?:t|_|,? +|(?<=^\d{8}))${CLOCK})? *${ZONE}$`);
const YEAR = 365 * 86_400_000;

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

/** Ten or thirteen digits are an epoch time, unless they look as much like a date: `2026122314` would lie in 2034. */
function epochTime(digits: string, flag: string, now: number): number {
  const time = Number(digits.padEnd(13, '0'));
  const [date] = [digits.padEnd(14, '0'), `20${digits}`.slice(0, 12)]
    .flatMap((each) => calendarTime(each) ?? [])
    .filter((each) => Math.abs(each.time - now) < 20 * YEAR);
  if (!date || time < now) return time;
  const meant = new Date(date.time).toISOString().replace(/:00\.000Z$|\.000Z$/, 'Z');
  throw new CkptError('usage', `${flag} ${digits} looks like a date, but as an epoch time it is ${formatTime(time)}`, {
    hint: `Did you mean ${flag} ${meant}? For the epoch time, write ${flag} @${digits}.`,
  });
}

/** A date and time with the year first, an epoch time, or `2h ago`. */
export function parseTime(text: string, flag: string, now = Date.now()): TypedTime {
  const typed = text.trim().toLowerCase();
  if (typed === 'now') return { time: now, assumedUtc: false };
  const [, marked, digits] = /^(@)?(\d{10}|\d{13})$/.exec(typed) ?? [];
  if (digits !== undefined) {
    return { time: marked ? Number(digits.padEnd(13, '0')) : epochTime(digits, flag, now), assumedUtc: false };
  }
  const ago = durationOf(text.trim().replace(/ ago$/i, ''));
  const parsed = ago === undefined ? calendarTime(typed) : { time: now - ago, assumedUtc: false };
  if (!parsed) {
    throw new CkptError('usage', `${flag} ${text} is not a time that can be read in one way only`, {
      hint: 'Put the year first and the zone as an offset: "2026-03-01 14:30", 2026-03-01T14:30+01:00, or "2h ago".',
    });
  }
  return parsed;
}
