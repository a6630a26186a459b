import { usageError } from '../support/errors.ts';
import { parseDuration } from '../support/time-input.ts';
import { parsedFlag, switchFlag, valueFlag } from './flag.ts';
import { countFlag } from './values.ts';

/** restic reads `6m` as six months, and to take that for minutes would drop nearly every backup. */
function parseKeptSpan(text: string, flag: string): number {
  if (/\d *m(?![a-z])/i.test(text) && !/\d *h[a-z]*[ ,]*\d+ *m$/.test(text.trim())) {
    throw usageError(`${flag} ${text} may mean minutes or months`, 'Write minutes as 30min, and months in days: 180d.');
  }
  return parseDuration(text, flag);
}

export const KEY_FLAG = valueFlag('FILE: the passphrase of an encrypted repository (CKPT_KEY_FILE)');

export const JSON_LINES_FLAG = switchFlag('Print one line of JSON for each round');

export const BACKUP_FLAGS = {
  every: parsedFlag('Keep running, with a backup this often, such as 5m', parseDuration),
  keep: countFlag('Keep the newest N good backups, and drop what no --keep flag keeps'),
  keepHourly: countFlag('Keep the last backup of each of N hours'),
  keepDaily: countFlag('The same for N days, in UTC'),
  keepWeekly: countFlag('The same for N weeks'),
  keepWithin: parsedFlag('Keep all within this time of the newest, such as 2d', parseKeptSpan),
  keyFile: valueFlag('FILE: a passphrase; given to the first backup, it encrypts (CKPT_KEY_FILE)'),
  metricsFile: valueFlag("FILE: write Prometheus's text format after each round"),
  jsonLines: JSON_LINES_FLAG,
};
