// A Kafka client's settings, as Java's tools read them from client.properties.
import { parseLines } from 'dot-properties';
import { CkptError } from '../../support/errors.ts';
import { decodeText } from '../text-file.ts';

export function parseProperties(bytes: Buffer): Map<string, string> {
  const text = decodeText(bytes)
    .text.replace(/[\u200b\ufeff]/g, '')
    .replace(/\r\n?/g, '\n');
  const pairs = parseLines(text).filter((line) => Array.isArray(line));
  // Kafka trims each value.
  return new Map(pairs.map(([key = '', value = '']) => [key.trim(), value.trim()] as const).filter(([key]) => key));
}

/** The options in `sasl.jaas.config`, which is a class, a flag, options and a semicolon. No message shows them. */
export function parseLoginOptions(text: string): Map<string, string> {
  const head = /^[\w.$]+\s+(?:required|requisite|sufficient|optional)\b/i.exec(text);
  const option = /\s+([\w.-]+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|'((?:[^'\\]|\\.)*)'|([\w.$-]+))/y;
  const options = new Map<string, string>();
  let read = (option.lastIndex = head?.[0].length ?? 0);
  for (let found = option.exec(text); found; found = option.exec(text)) {
    options.set(found[1] ?? '', (found[2] ?? found[3] ?? found[4] ?? '').replace(/\\(.)/g, '$1'));
    read = option.lastIndex;
  }
  if (!head || !['', ';'].includes(text.slice(read).trim())) {
    throw new CkptError('usage', 'sasl.jaas.config is not one login module with its options', {
      hint: 'Write the class, "required", each option with its value in straight quotes, and a semicolon. End each line but the last in a backslash.',
    });
  }
  return options;
}
