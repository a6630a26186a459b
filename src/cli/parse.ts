import { createRequire } from 'node:module';
import { hasCode, usageError } from '../support/errors.ts';
import { closestName } from '../support/similar.ts';
import { familyOf, usageOf, type Command } from './command.ts';
import { COMMANDS } from './commands/index.ts';
import { nameOf, type Given } from './flag.ts';
import { CONNECTION_FLAGS, GLOBAL_FLAGS } from './global-flags.ts';
import { readWords } from './words.ts';

/** A command to run, or text to print: help, the version or completions. */
export type Invocation = { command: Command; given: Given } | { text: string };

const loadHelp = (): Promise<typeof import('./help.ts')> => import('./help.ts');

function noSuchCommand(typed: string, family?: string): never {
  const members = COMMANDS.filter((command) => familyOf(command) === family).map(({ name }) => name.replace(/.* /, ''));
  const guess = closestName(typed, family === undefined ? COMMANDS.map(familyOf) : members);
  const lead = family === undefined ? '' : `${family} `;
  const otherwise = family && `ckpt ${family} takes ${members.join(', ')}.`;
  throw usageError(`there is no command ${lead}${typed}`, guess ? `Did you mean ckpt ${lead}${guess}?` : otherwise);
}

/** The command that the words name, or just its family. Flags that go with every command may stand before it. */
function commandIn(words: readonly string[]): { command?: Command; family?: string } {
  const takesValue = (word = ''): boolean => Object.keys(CONNECTION_FLAGS).some((key) => word === `--${nameOf(key)}`);
  const named = words.filter((word, index) => !word.startsWith('-') && !takesValue(words[index - 1]));
  const [first] = named;
  if (first === undefined || first === 'completion') return {};
  const start = named.findIndex((word) => COMMANDS.some((command) => familyOf(command) === word));
  if (start < 0 || (start > 0 && words[0] === first)) noSuchCommand(first);
  const [family, member = 'help'] = named.slice(start);
  const command = COMMANDS.find(({ name }) => name === family || name === `${family ?? ''} ${member}`);
  if (command) return { command };
  return member === 'help' ? { family } : noSuchCommand(member, family);
}

async function invocationOf(words: readonly string[], command?: Command, family?: string): Promise<Invocation> {
  const flags = { ...command?.flags, ...GLOBAL_FLAGS };
  const { command: named, given, unexpected } = readWords(words, flags, command?.name.split(' ').length);
  if (given.get('help')?.[0] === 'true') return { text: await (await loadHelp()).helpOf(command, family) };
  if (given.get('version')?.[0] === 'true')
    return { text: (createRequire(import.meta.url)('../../package.json') as { version: string }).version };
  const [key, missing] =
    Object.entries(command?.flags ?? {}).find(([each, { isRequired }]) => isRequired && !given.has(each)) ?? [];
  if (family !== undefined) throw usageError(`name a command after ${family}`, `See ckpt ${family} --help.`);
  if (named === undefined) throw usageError('name a command');
  if (named !== (command?.name ?? 'completion')) throw usageError(`unexpected argument: ${named}`);
  if (missing) throw usageError(missing.isArgument ? 'an argument is missing' : `--${key ?? ''} is required`);
  if (unexpected.length > 0) throw usageError(`unexpected argument: ${unexpected.join(', ')}`);
  return command ? { command, given } : { text: await (await loadHelp()).completionScript() };
}

export async function parseArguments(args: readonly string[]): Promise<Invocation> {
  const [first = 'help', ...rest] = args;
  if (first === '--get-yargs-completions') return { text: await (await loadHelp()).completions(rest) };
  let command: Command | undefined;
  try {
    const named = commandIn(first === 'help' ? rest : args);
    command = named.command;
    const isHelp = first === 'help' || args.includes('--help') || args.includes('-h');
    return await invocationOf(isHelp ? ['--help'] : args, command, named.family);
  } catch (error) {
    if (!hasCode(error, 'usage') || error.hint !== undefined) throw error;
    throw usageError(
      error.message,
      command ? `Usage: ckpt ${usageOf(command)}. See ckpt ${command.name} --help.` : 'See ckpt --help.',
    );
  }
}
