import { isUtf8 } from 'node:buffer';
import { OPCODES, type Instruction, type Opcode } from './opcodes.ts';

/** A string or byte string, as a pickle spells it out. */
export interface Literal {
  /** `str` is Python 2's, which serves for text and for bytes. */
  readonly type: 'unicode' | 'str' | 'bytes';
  readonly bytes: Buffer;
  /** Absent for bytes, and for a string that is not UTF-8 and so could not be written back. */
  readonly text: string | undefined;
}

const ESCAPES: Readonly<Record<string, string>> = { a: '\x07', b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' };

/** Protocol 0 writes a `str` as its `repr`. */
function unquote(argument: Buffer): Buffer {
  const unescape = (_: string, escape: string): string => {
    if (/^x../.test(escape)) return String.fromCharCode(parseInt(escape.slice(1), 16));
    return /^[0-7]/.test(escape) ? String.fromCharCode(parseInt(escape, 8)) : (ESCAPES[escape] ?? escape);
  };
  const quoted = argument.toString('latin1').slice(1, -1);
  return Buffer.from(quoted.replace(/\\(x[\da-fA-F]{2}|[0-7]{1,3}|[abfnrtv\\'"])/g, unescape), 'latin1');
}

/** Protocol 0 writes `unicode` as Latin-1 with `\u` and `\U` escapes. */
function unescapeUnicode(argument: Buffer): Literal {
  const text = argument
    .toString('latin1')
    .replace(/\\(?:u[\da-fA-F]{4}|U00(?:0[\da-fA-F]|10)[\da-fA-F]{4})/g, (escape) =>
      String.fromCodePoint(parseInt(escape.slice(2), 16)),
    );
  const bytes = Buffer.from(text);
  return { type: 'unicode', bytes, text: bytes.toString() === text ? text : undefined };
}

function literal(type: Literal['type'], bytes: Buffer): Literal {
  return { type, bytes, text: type !== 'bytes' && isUtf8(bytes) ? bytes.toString() : undefined };
}

export function readLiteral({ opcode, argument }: Instruction): Literal | undefined {
  if (opcode === 'STRING') return literal('str', unquote(argument));
  if (opcode === 'UNICODE') return unescapeUnicode(argument);
  if (opcode.includes('BINSTRING')) return literal('str', argument);
  if (opcode.includes('BINUNICODE')) return literal('unicode', argument);
  return opcode.includes('BYTE') ? literal('bytes', argument) : undefined;
}

/** The instruction that pushes `text`, in the shortest binary form that the protocol has. */
export function encodeString(text: string, type: Literal['type'], protocol: number): Buffer {
  const bytes = Buffer.from(text);
  const short = bytes.length <= 0xff && (type === 'str' || protocol >= 4);
  const opcode: Opcode = `${short ? 'SHORT_' : ''}${type === 'str' ? 'BINSTRING' : 'BINUNICODE'}`;
  const header = Buffer.alloc(short ? 2 : 5, OPCODES[opcode][0]);
  header.writeUIntLE(bytes.length, 1, header.length - 1);
  return Buffer.concat([header, bytes]);
}
