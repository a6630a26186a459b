import { createRequire } from 'node:module';
import { hasCode, usageError } from '../support/errors.ts';
import { closestName } from '../support/similar.ts';
import { usageOf, type Command } from './command.ts';
import { COMMANDS } from './commands/index.ts';
import { nameOf, type Given } from './flag.ts';
import { CONNECTION_FLAGS, GLOBAL_FLAGS } from './global-flags.ts';
import { readWords } from './words.ts';

/** A command to run, or text to print: help, the version or completions. */
export type Invocation = { command: Command; given: Given } | { text: string };

const loadHelp = (): Promise<typeof import('./help.ts')> => import('./help.ts');

/** The command that the words name. Flags that go with every command may stand before it. */
function commandIn(words: readonly string[]): Command | undefined {
  const takesValue = (word = ''): boolean => Object.keys(CONNECTION_FLAGS).some((key) => word === `--${nameOf(key)}`);
  const named = words.filter((word, index) => !word.startsWith('-') && !takesValue(words[index - 1]));
  const [command] = named.flatMap((word) => COMMANDS.filter(({ name }) => name === word));
  const [first] = named;
  if (first === undefined || first === 'completion') return undefined;
  if (command && (command.name === first || words[0] !== first)) return command;
  const names = COMMANDS.map(({ name }) => name);
  const guess = closestName(first, names);
  throw usageError(`there is no command ${first}`, guess && `Did you mean ckpt ${guess}?`);
}

async function invocationOf(words: readonly string[], command: Command | undefined): Promise<Invocation> {
  const { command: named, given, unexpected } = readWords(words, { ...command?.flags, ...GLOBAL_FLAGS });
  if (given.get('help')?.[0] === 'true') return { text: await (await loadHelp()).helpOf(command) };
  if (given.get('version')?.[0] === 'true')
    return { text: (createRequire(import.meta.url)('../../package.json') as { version: string }).version };
  const [key, missing] =
    Object.entries(command?.flags ?? {}).find(([each, { isRequired }]) => isRequired && !given.has(each)) ?? [];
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
    command = commandIn(first === 'help' ? rest : args);
    const isHelp = first === 'help' || args.includes('--help') || args.includes('-h');
    return await invocationOf(isHelp ? ['--help'] : args, command);
  } catch (error) {
    if (!hasCode(error, 'usage') || error.hint !== undefined) throw error;
    throw usageError(
      error.message,
      command ? `Usage: ckpt ${usageOf(command)}. See ckpt ${command.name} --help.` : 'See ckpt --help.',
    );
  }
}
