import { Cursor } from '../cursor.ts';

/** Takes an opcode's argument, without any length in front of it. */
type ArgumentReader = (cursor: Cursor) => Buffer;

const fixed =
  (size: number): ArgumentReader =>
  (cursor) =>
    cursor.take(size);
const counted =
  (lengthSize: number): ArgumentReader =>
  (cursor) =>
    cursor.take(cursor.unsignedLE(lengthSize));
const none = fixed(0);
const line: ArgumentReader = (cursor) => cursor.line();
const twoLines: ArgumentReader = (cursor) => Buffer.concat([cursor.line(), Buffer.from('\n'), cursor.line()]);

/** Every opcode of protocols 0 to 5: its byte, its argument, and how many values it pops (or all since the mark) and pushes. */
export const OPCODES = {
  MARK: [0x28, none, 0, 0],
  STOP: [0x2e, none, 1, 0],
  POP: [0x30, none, 1, 0],
  POP_MARK: [0x31, none, 'mark', 0],
  DUP: [0x32, none, 0, 1],
  PROTO: [0x80, fixed(1), 0, 0],
  FRAME: [0x95, fixed(8), 0, 0],

  NONE: [0x4e, none, 0, 1],
  NEWTRUE: [0x88, none, 0, 1],
  NEWFALSE: [0x89, none, 0, 1],
  INT: [0x49, line, 0, 1],
  BININT: [0x4a, fixed(4), 0, 1],
  BININT1: [0x4b, fixed(1), 0, 1],
  BININT2: [0x4d, fixed(2), 0, 1],
  LONG: [0x4c, line, 0, 1],
  LONG1: [0x8a, counted(1), 0, 1],
  LONG4: [0x8b, counted(4), 0, 1],
  FLOAT: [0x46, line, 0, 1],
  BINFLOAT: [0x47, fixed(8), 0, 1],

  STRING: [0x53, line, 0, 1],
  BINSTRING: [0x54, counted(4), 0, 1],
  SHORT_BINSTRING: [0x55, counted(1), 0, 1],
  UNICODE: [0x56, line, 0, 1],
  BINUNICODE: [0x58, counted(4), 0, 1],
  SHORT_BINUNICODE: [0x8c, counted(1), 0, 1],
  BINUNICODE8: [0x8d, counted(8), 0, 1],
  BINBYTES: [0x42, counted(4), 0, 1],
  SHORT_BINBYTES: [0x43, counted(1), 0, 1],
  BINBYTES8: [0x8e, counted(8), 0, 1],
  BYTEARRAY8: [0x96, counted(8), 0, 1],
  NEXT_BUFFER: [0x97, none, 0, 1],
  READONLY_BUFFER: [0x98, none, 1, 1],

  EMPTY_TUPLE: [0x29, none, 0, 1],
  TUPLE1: [0x85, none, 1, 1],
  TUPLE2: [0x86, none, 2, 1],
  TUPLE3: [0x87, none, 3, 1],
  TUPLE: [0x74, none, 'mark', 1],
  EMPTY_LIST: [0x5d, none, 0, 1],
  LIST: [0x6c, none, 'mark', 1],
  APPEND: [0x61, none, 1, 0],
  APPENDS: [0x65, none, 'mark', 0],
  EMPTY_DICT: [0x7d, none, 0, 1],
  DICT: [0x64, none, 'mark', 1],
  SETITEM: [0x73, none, 2, 0],
  SETITEMS: [0x75, none, 'mark', 0],
  EMPTY_SET: [0x8f, none, 0, 1],
  ADDITEMS: [0x90, none, 'mark', 0],
  FROZENSET: [0x91, none, 'mark', 1],

  GET: [0x67, line, 0, 1],
  BINGET: [0x68, fixed(1), 0, 1],
  LONG_BINGET: [0x6a, fixed(4), 0, 1],
  PUT: [0x70, line, 0, 0],
  BINPUT: [0x71, fixed(1), 0, 0],
  LONG_BINPUT: [0x72, fixed(4), 0, 0],
  MEMOIZE: [0x94, none, 0, 0],

  GLOBAL: [0x63, twoLines, 0, 1],
  STACK_GLOBAL: [0x93, none, 2, 1],
  EXT1: [0x82, fixed(1), 0, 1],
  EXT2: [0x83, fixed(2), 0, 1],
  EXT4: [0x84, fixed(4), 0, 1],
  PERSID: [0x50, line, 0, 1],
  BINPERSID: [0x51, none, 1, 1],
  REDUCE: [0x52, none, 2, 1],
  BUILD: [0x62, none, 1, 0],
  INST: [0x69, twoLines, 'mark', 1],
  OBJ: [0x6f, none, 'mark', 1],
  NEWOBJ: [0x81, none, 2, 1],
  NEWOBJ_EX: [0x92, none, 3, 1],
} as const satisfies Record<string, readonly [number, ArgumentReader, number | 'mark', 0 | 1]>;

export type Opcode = keyof typeof OPCODES;

const BY_BYTE = new Map<number, Opcode>((Object.keys(OPCODES) as Opcode[]).map((name) => [OPCODES[name][0], name]));

export interface Instruction {
  readonly opcode: Opcode;
  readonly argument: Buffer;
  /** Where it lies in the pickle, from its opcode to the end of its argument. */
  readonly start: number;
  readonly end: number;
}

/** Where the frame that this FRAME opens ends. */
export function frameEnd(frame: Instruction): number {
  return frame.end + Number(frame.argument.readBigUInt64LE());
}

/** The instructions up to and including STOP. */
export function readInstructions(bytes: Buffer): Instruction[] {
  const cursor = new Cursor(bytes, 'pickle');
  const instructions: Instruction[] = [];
  let framedUntil = 0;
  for (;;) {
    const start = cursor.offset;
    const opcode = BY_BYTE.get(cursor.byte());
    if (opcode === undefined) throw cursor.malformed('holds an unknown opcode');
    const instruction = { opcode, argument: OPCODES[opcode][1](cursor), start, end: cursor.offset };
    if (start < framedUntil && (instruction.end > framedUntil || opcode === 'FRAME')) {
      throw cursor.malformed('has a frame of the wrong length');
    }
    if (opcode === 'FRAME') framedUntil = frameEnd(instruction);
    if (framedUntil > bytes.length) throw cursor.malformed('is cut short');
    instructions.push(instruction);
    if (opcode === 'STOP') return instructions;
  }
}
