import { CkptError } from '../../support/errors.ts';
import { OPCODES, type Instruction } from './opcodes.ts';

/** What one reading of a pickle makes of its instructions. The stack, the marks and the memo are the same for all. */
export interface Meaning<Value> {
  /** Gives what the instruction pushes. One that pushes nothing may change `top`. */
  evaluate(instruction: Instruction, operands: Value[], top: Value | undefined): Value | undefined;
  /** For a value that is pushed again, from the memo or by DUP. */
  fetch?(value: Value, instruction: Instruction): Value;
}

export function lacksOperand({ opcode, start }: Instruction): CkptError {
  return new CkptError('malformed', `the pickle has a ${opcode} with nothing to act on (at byte ${start})`);
}

function memoKey({ opcode, argument }: Instruction): number {
  return opcode.includes('BIN') ? argument.readUIntLE(0, argument.length) : Number(argument.toString());
}

/** Gives the value that STOP takes. */
export function runStack<Value>(instructions: readonly Instruction[], meaning: Meaning<Value>): Value {
  let stack: Value[] = [];
  const belowMarks: Value[][] = [];
  const memo = new Map<number, Value>();
  for (const instruction of instructions) {
    const { opcode } = instruction;
    const present = <Each>(value: Each | undefined): Each => {
      if (value === undefined) throw lacksOperand(instruction);
      return value;
    };
    if (opcode === 'STOP') return present(stack.pop());
    if (opcode === 'MARK') {
      belowMarks.push(stack);
      stack = [];
    } else if (opcode === 'MEMOIZE' || opcode.endsWith('PUT')) {
      memo.set(opcode === 'MEMOIZE' ? memo.size : memoKey(instruction), present(stack.at(-1)));
    } else if (opcode === 'DUP' || opcode.endsWith('GET')) {
      const value = present(opcode === 'DUP' ? stack.at(-1) : memo.get(memoKey(instruction)));
      stack.push(meaning.fetch ? meaning.fetch(value, instruction) : value);
    } else {
      // POP takes a mark too, when that is on top.
      const pops = opcode === 'POP' && stack.length === 0 ? 'mark' : OPCODES[opcode][2];
      if (pops !== 'mark' && pops > stack.length) throw lacksOperand(instruction);
      const operands = pops === 'mark' ? stack : stack.splice(stack.length - pops);
      if (pops === 'mark') stack = present(belowMarks.pop());
      const result = meaning.evaluate(instruction, operands, stack.at(-1));
      if (OPCODES[opcode][3] === 1) stack.push(present(result));
    }
  }
  throw new CkptError('malformed', 'the pickle has no end');
}
