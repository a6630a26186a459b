/** The constants of the Java Object Serialization Stream Protocol. */

export const STREAM_HEADER = 0xaced0005;
export const FIRST_HANDLE = 0x7e0000;
export const BLOCK_CHUNK_BYTES = 1024;

export const TC_NULL = 0x70;
export const TC_REFERENCE = 0x71;
export const TC_CLASSDESC = 0x72;
export const TC_OBJECT = 0x73;
export const TC_STRING = 0x74;
export const TC_ARRAY = 0x75;
export const TC_CLASS = 0x76;
export const TC_BLOCKDATA = 0x77;
export const TC_ENDBLOCKDATA = 0x78;
export const TC_RESET = 0x79;
export const TC_BLOCKDATALONG = 0x7a;
export const TC_EXCEPTION = 0x7b;
export const TC_LONGSTRING = 0x7c;
export const TC_PROXYCLASSDESC = 0x7d;
export const TC_ENUM = 0x7e;

export const SC_WRITE_METHOD = 0x01;
export const SC_SERIALIZABLE = 0x02;
export const SC_EXTERNALIZABLE = 0x04;
export const SC_BLOCK_DATA = 0x08;

/** The bytes that a primitive of this type code takes; 0 for any other code. */
export function primitiveSize(code: string | undefined): number {
  switch (code) {
    case 'B':
    case 'Z':
      return 1;
    case 'C':
    case 'S':
      return 2;
    case 'I':
    case 'F':
      return 4;
    case 'J':
    case 'D':
      return 8;
    default:
      return 0;
  }
}

export function isJavaStream(bytes: Buffer): boolean {
  return bytes.length >= 4 && bytes.readUInt32BE() === STREAM_HEADER;
}
