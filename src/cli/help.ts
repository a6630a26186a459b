// The help and the shell's completions, laid out by yargs.
import yargs, { type Argv } from 'yargs';
import { usageOf, type Command } from './command.ts';
import { COMMAND_GROUPS, COMMANDS } from './commands/index.ts';
import { nameOf, type Flags } from './flag.ts';
import { CONNECTION_FLAGS, OUTPUT_FLAGS } from './global-flags.ts';
import { WIDTH, wrap } from './render/text.ts';

const PURPOSE = 'Lets a Spark streaming job resume from its checkpoint on another cluster.';
const COMPLETION = { name: 'completion', summary: 'Print the completion script for bash or zsh' };
const EXIT_CODE_HELP = 'Exit codes: 0 done, 1 failed, 2 wrong usage, 3 blocking finding, 4 refused.';

function describing(command: Command | undefined): Argv<object> {
  const parser = yargs().scriptName('ckpt').locale('en').help(false).version(false).wrap(WIDTH);
  (parser as unknown as { usageConfiguration: (settings: object) => void }).usageConfiguration({ 'hide-types': true });
  const groups: Record<string, Flags> = {
    Options: command?.flags ?? {},
    Output: OUTPUT_FLAGS,
    Connections: CONNECTION_FLAGS,
  };
  for (const [title, flags] of Object.entries(groups)) {
    for (const [key, { describe, letter, isArgument, name }] of Object.entries(flags)) {
      parser.option(nameOf(key, { name }), {
        describe,
        alias: letter,
        group: `${isArgument ? 'Positionals' : title}:`,
      });
    }
  }
  return parser;
}

function commandList(): string[] {
  return COMMAND_GROUPS.map(({ task, commands }, index, { length }) => {
    const lines = [...commands, ...(index === length - 1 ? [COMPLETION] : [])].flatMap(({ name, summary }) =>
      wrap(summary, `  ${name.padEnd(COMPLETION.name.length)}  `),
    );
    return [`${task}:`, ...lines].join('\n');
  });
}

export async function helpOf(command: Command | undefined): Promise<string> {
  const flags = await describing(command).getHelp();
  const more = 'For the arguments and examples of one command: ckpt <command> --help';
  if (!command) return ['ckpt <command>', PURPOSE, ...commandList(), more, flags, EXIT_CODE_HELP].join('\n\n');
  // yargs would wrap an example, and so break it for pasting.
  const examples = command.examples.map(([line, meaning]) => `  # ${meaning}\n  ckpt ${line}`);
  return [`ckpt ${usageOf(command)}`, command.summary, flags, `Examples:\n${examples.join('\n\n')}`].join('\n\n');
}

export function completionScript(): Promise<string> {
  const parser = yargs().scriptName('ckpt').completion();
  return new Promise((resolve) => void parser.parse(['completion'], {}, (_error, _flags, output) => resolve(output)));
}

export async function completions(words: readonly string[]): Promise<string> {
  const isFlag = words.at(-1)?.startsWith('-');
  const command = COMMANDS.find(({ name }) => words.slice(0, -1).includes(name));
  // With nothing to offer, the shell completes file names.
  if (command && !isFlag) return '';
  const parser = describing(command);
  for (const { name, summary } of [COMPLETION, ...COMMANDS]) parser.command(name, summary);
  return (await parser.getCompletion([isFlag ? '--' : ''])).filter((word) => !/^--.$/.test(word)).join('\n');
}
