// Follows a pickle's stack and memo, without building or calling anything, to learn what each string is used for.
import { readLiteral, type Literal } from './literals.ts';
import { type Instruction } from './opcodes.ts';
import type { PickledCode } from './python-version.ts';
import { runStack } from './stack.ts';

/** One place where a string is pushed: spelled out, or fetched from the memo. */
export interface StringUse {
  readonly instruction: Instruction;
  readonly literal: Literal;
  /** The use that it was memoized from, if this one fetches it. */
  readonly origin?: StringUse;
  /** `program` is what Python looks up or runs: a module, global or attribute name, bytecode, a code object's file. */
  role: 'data' | 'program' | 'bytes';
}

/** What little must be known of a value on the stack. */
interface Value {
  readonly use?: StringUse;
  readonly tuple?: readonly Value[];
  /** Of bytes that were written as text. */
  readonly bytes?: Buffer;
  /** The name of the function or class that it is, without its module. */
  readonly global?: string | undefined;
}

/** Functions of Python, cloudpickle and PySpark whose string arguments are names. */
const TAKES_NAMES = /^(getattr|(dynamic_)?subimport|_builtin_type|_make_skeleton_(class|enum)|_load_namedtuple)$/;
/** Attributes that say where a function or class was defined. */
const DEFINITION_KEYS = /^(__(name|qualname|module|package|file)__|co_filename)$/;
const IDENTIFIER = /^[\p{ID_Start}_]\p{ID_Continue}*$/u;

const textOf = (value: Value | undefined): string | undefined => value?.use?.literal.text;

function assign(role: StringUse['role'], values: readonly (Value | undefined)[]): void {
  for (const value of values) if (value?.use) value.use.role = role;
}

function call(callee: Value | undefined, parameters: readonly Value[], codes: PickledCode[]): Value {
  const name = callee?.global ?? '';
  if (name === 'CodeType' || name === 'code') {
    const bytes = parameters.flatMap(({ use, bytes: encoded }) =>
      use?.literal.text === undefined ? (use?.literal.bytes ?? encoded ?? []) : [],
    );
    codes.push({ parameters: parameters.length, bytes });
    // The first tuple holds the constants, which are data. The others hold the names of variables.
    const [, ...variables] = parameters.filter((parameter) => parameter.tuple);
    assign('program', [...parameters, ...variables.flatMap(({ tuple = [] }) => tuple)]);
  } else if (TAKES_NAMES.test(name)) {
    assign('program', parameters);
  } else if ((name === 'encode' || name === 'bytearray') && /^latin-?1$/.test(textOf(parameters[1]) ?? '')) {
    // Below protocol 3, Python 3 writes bytes as text to be encoded.
    assign('bytes', parameters.slice(0, 1));
    assign('program', parameters.slice(1));
    return { bytes: Buffer.from(textOf(parameters[0]) ?? '', 'latin1') };
  }
  return name === '_builtin_type' ? { global: textOf(parameters[0]) } : {};
}

/** Globals and attributes are kept in dictionaries, under the names by which bytecode asks for them. */
function setItems(items: readonly Value[]): void {
  for (let index = 0; index < items.length; index += 2) {
    const key = textOf(items[index]) ?? '';
    if (IDENTIFIER.test(key)) assign('program', items.slice(index, index + (DEFINITION_KEYS.test(key) ? 2 : 1)));
  }
}

export function followStack(instructions: readonly Instruction[]): { uses: StringUse[]; codes: PickledCode[] } {
  const [uses, codes] = [new Array<StringUse>(), new Array<PickledCode>()];
  const used = (where: Omit<StringUse, 'role'>): Value => {
    const use: StringUse = { ...where, role: where.literal.text === undefined ? 'bytes' : 'data' };
    uses.push(use);
    return { use };
  };
  runStack<Value>(instructions, {
    fetch: (value, instruction) =>
      value.use ? used({ instruction, literal: value.use.literal, origin: value.use }) : value,
    evaluate(instruction, operands) {
      const { opcode, argument } = instruction;
      const literal = readLiteral(instruction);
      if (literal) return used({ instruction, literal });
      if (opcode.includes('TUPLE')) return { tuple: operands };
      if (opcode === 'GLOBAL') return { global: argument.toString().split('\n')[1] };
      if (opcode === 'REDUCE') return call(operands[0], operands[1]?.tuple ?? [], codes);
      if (opcode === 'DICT' || opcode.startsWith('SETITEM')) setItems(operands);
      if (opcode !== 'STACK_GLOBAL') return {};
      assign('program', operands);
      return { global: textOf(operands[1]) };
    },
  });
  return { uses, codes };
}
