// What a pickle of data means. No function is called: those that are known are looked up in a table.
import { inTurns, untold, type Datum } from '../datum.ts';
import { called, instanceOf, isMap, type Named } from './calls.ts';
import { readLiteral } from './literals.ts';
import { readInstructions, type Instruction } from './opcodes.ts';
import { lacksOperand, runStack } from './stack.ts';

function signedLittleEndian(bytes: Buffer): bigint {
  return BigInt.asIntN(8 * bytes.length, BigInt(`0x0${Buffer.from(bytes).reverse().toString('hex')}`));
}

function named(module: Datum | undefined, name: Datum | undefined): Named {
  const full = [module, name].filter((part) => typeof part === 'string').join('.');
  return { untold: `the class or function ${full}`, name: full };
}

function scalarOf(instruction: Instruction): Datum | undefined {
  const { opcode, argument } = instruction;
  const literal = readLiteral(instruction);
  if (literal)
    return (
      literal.text ?? (literal.type === 'unicode' ? { untold: 'a text that is not valid Unicode' } : literal.bytes)
    );
  if (opcode === 'NONE') return null;
  if (opcode === 'NEWTRUE' || opcode === 'NEWFALSE') return opcode === 'NEWTRUE';
  if (opcode === 'BINFLOAT') return argument.readDoubleBE();
  if (opcode === 'BININT1' || opcode === 'BININT2') return BigInt(argument.readUIntLE(0, argument.length));
  if (opcode === 'BININT' || opcode === 'LONG1' || opcode === 'LONG4') return signedLittleEndian(argument);
  // Python 2 writes an integer of 64 bits as text.
  return opcode === 'INT' && /^-?[1-9]\d*$/.test(argument.toString()) ? BigInt(argument.toString()) : undefined;
}

function evaluate(instruction: Instruction, operands: Datum[], top: Datum | undefined): Datum | undefined {
  const { opcode, argument } = instruction;
  const scalar = scalarOf(instruction);
  if (scalar !== undefined) return scalar;
  const [first = null, second = null] = operands;
  if (/TUPLE|LIST|SET$/.test(opcode)) return operands;
  if (opcode.endsWith('DICT')) return { entries: inTurns(operands) };
  if (opcode === 'GLOBAL') return named(...(argument.toString().split('\n') as [string, string]));
  if (opcode === 'STACK_GLOBAL') return named(first, second);
  if (opcode === 'REDUCE' && Array.isArray(second)) return called(first, second);
  if (opcode === 'NEWOBJ' && Array.isArray(second)) return instanceOf(first, second);

  if (/^(PROTO|FRAME|POP|POP_MARK)$/.test(opcode)) return undefined;
  if (!/^(APPEND|ADDITEMS|SETITEM|BUILD)/.test(opcode)) throw untold(`a pickle with the opcode ${opcode}`);
  if (typeof top !== 'object' || top === null || Buffer.isBuffer(top)) throw lacksOperand(instruction);
  if ('untold' in top) return undefined;
  const isList = /^A/.test(opcode);
  if (isList && Array.isArray(top)) for (const item of operands) top.push(item);
  else if (opcode.startsWith('SETITEM') && isMap(top) && !('isObject' in top))
    for (const entry of inTurns(operands)) top.entries.push(entry);
  else if (opcode === 'BUILD' && isMap(top) && 'isObject' in top && isAttributes(first))
    top.entries = attributesIn(first);
  else throw untold('an object that saves its state in a form of its own');
  return undefined;
}

/** A `__dict__`, or that and the `__slots__`. */
function isAttributes(state: Datum): boolean {
  return (
    isMap(state) ||
    (Array.isArray(state) &&
      state.length === 2 &&
      isMap(state[1] ?? null) &&
      (state[0] === null || isMap(state[0] ?? null)))
  );
}

function attributesIn(state: Datum): [Datum, Datum][] {
  return (Array.isArray(state) ? state : [state]).flatMap((part) => (isMap(part) ? part.entries : []));
}

export function pickledDatum(bytes: Buffer): Datum {
  return runStack(readInstructions(bytes), { evaluate });
}
