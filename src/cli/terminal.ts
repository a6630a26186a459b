import { systemCodeOf, type CkptError, type ErrorReport } from '../support/errors.ts';
import type { Outcome } from './command.ts';
import { ProgressDisplay } from './progress-display.ts';
import { hintLines, renderFindings } from './render/findings.ts';
import { escapeControls, printable, styled } from './render/text.ts';

export interface OutputMode {
  json: boolean;
  quiet: boolean;
  verbose: boolean;
}

/** Results go to stdout; progress, log lines and errors go to stderr. */
export class Terminal {
  readonly progress = new ProgressDisplay(process.stderr);

  private readonly warned = new Set<string>();

  constructor(public mode: OutputMode) {
    // A reader such as `head` may leave early. The work and its exit code do not depend on it.
    for (const stream of [process.stdout, process.stderr]) {
      stream.on('error', (error) => {
        if (systemCodeOf(error) !== 'EPIPE') process.exitCode = 1;
      });
    }
  }

  print(lines: readonly string[], stream: NodeJS.WriteStream = process.stdout): void {
    this.progress.clear();
    const colour = stream.isTTY && !process.env.NO_COLOR && stream.hasColors();
    stream.write(lines.map((line) => `${printable(line, colour)}\n`).join(''));
  }

  readonly say = (line: string): void => {
    if (this.mode.quiet) return;
    this.print([line], this.mode.json ? process.stderr : process.stdout);
  };

  readonly warn = (line: string): void => this.print([line], process.stderr);

  readonly warnOnce = (text: string): void => {
    if (!this.warned.has(text)) this.warn(`${styled('yellow', 'warning:')} ${text}`);
    this.warned.add(text);
  };

  readonly log = (line: string): void => {
    if (this.mode.verbose) this.warn(styled('dim', line));
  };

  showOutcome({ report, lines, essential }: Outcome): void {
    if (this.mode.json) return this.printJson(report);
    if (!this.mode.quiet || essential) return this.print(lines);
    const grave = report.findings.filter(({ severity }) => severity !== 'info');
    this.print(renderFindings(grave, this.mode.verbose), process.stderr);
  }

  showError({ code, message, hint, fixes }: CkptError): void {
    if (this.mode.json) this.printJson({ error: { code, message, hint: hint ?? '' } } satisfies ErrorReport);
    const steps = fixes.length > 0 ? fixes.map((fix) => ({ fix })) : [{ hint }];
    const next = steps.flatMap((step, index) => hintLines(step, index === 0 ? '  → ' : '    '));
    this.print([`${styled('red', 'ckpt:')} ${message}`, ...next], process.stderr);
  }

  private printJson(value: object): void {
    this.progress.clear();
    process.stdout.write(`${JSON.stringify(value, undefined, 2).split('\n').map(escapeControls).join('\n')}\n`);
  }
}
