import { advise, type Advice } from '../../support/fix.ts';
import { ignoring } from '../../support/errors.ts';
import { parseJson } from '../../support/json.ts';
import { MIB } from '../../support/units.ts';
import type { Finding } from '../findings/finding.ts';
import { isBarrier, MARKER } from './own-files.ts';
import type { Snapshot } from './snapshot.ts';

const LARGEST_MARKER = 64 * MIB;

function isCommand(words: unknown): words is string[] {
  return Array.isArray(words) && words[0] === 'ckpt' && words.every((word) => typeof word === 'string');
}

/** A marker of an earlier release names no command. */
export function howToFinish(command: unknown): Advice | { hint: string } {
  if (isCommand(command)) return advise('Start no job on the folder until this has finished it', ...command);
  return { hint: 'Run the same ckpt command again, and start no job on the folder until then.' };
}

async function commandIn(listed: Snapshot, path: string): Promise<unknown> {
  const marker = await listed.read(path, LARGEST_MARKER).catch(ignoring('not-found', 'denied', 'limit-exceeded'));
  return (parseJson(marker?.toString() ?? '') as { command?: unknown } | undefined)?.command;
}

/** Says so if a run has begun to write to the folder and not ended, and names the command that finishes it. */
export async function unfinishedIn(listed: Snapshot): Promise<Finding[]> {
  const sign = listed.entry(MARKER) ?? listed.files.find(({ path }) => isBarrier(path));
  if (!sign) return [];
  const message = `A ckpt run that wrote to ${listed.uri} has not finished.`;
  const next = howToFinish(await commandIn(listed, sign.path));
  return [{ code: 'incomplete-copy', severity: 'error', folder: listed.uri, path: sign.path, message, ...next }];
}
