/** The values of a Java object stream. Two places that share a handle hold the same JavaScript object. */

export interface JavaString {
  kind: 'string';
  value: string;
}

export interface Field {
  /** One of `BCDFIJSZ` for a primitive, `L` for an object, `[` for an array. */
  code: string;
  name: string;
  /** The type's signature, for a field that is no primitive. */
  type: JavaString | undefined;
}

export interface ClassDescriptor {
  kind: 'descriptor';
  /** Empty for a proxy class. */
  name: string;
  serialVersionUID: bigint;
  flags: number;
  /** The primitives come first. */
  fields: Field[];
  /** Only a proxy class has them. */
  interfaces: string[] | undefined;
  annotation: Content[];
  parent: ClassDescriptor | null;
}

/** A `long` or `double` is a bigint. Floating-point numbers stay as their bits, so that each NaN is kept. */
export type Primitive = number | bigint;

/** What one class of an object's hierarchy wrote. */
export interface ClassData {
  descriptor: ClassDescriptor;
  /** One for each field; empty if the class skipped its fields. */
  values: (Value | Primitive)[];
  /** What its `writeObject` or `writeExternal` wrote beside the fields. */
  annotation: Content[];
  /** How many items of the annotation stand before the fields; `FIELDS_SKIPPED` if they stand nowhere. */
  fieldsAt: number;
}

export const FIELDS_SKIPPED = -1;

export interface JavaObject {
  kind: 'object';
  descriptor: ClassDescriptor;
  /** The topmost class first. */
  data: ClassData[];
}

export interface ObjectArray {
  kind: 'array';
  descriptor: ClassDescriptor;
  elements: Value[];
}

export interface PrimitiveArray {
  kind: 'primitives';
  descriptor: ClassDescriptor;
  bytes: Buffer;
}

export interface JavaEnum {
  kind: 'enum';
  descriptor: ClassDescriptor;
  constant: JavaString;
}

export interface JavaClass {
  kind: 'class';
  descriptor: ClassDescriptor;
}

export type Value =
  null | JavaString | ClassDescriptor | JavaObject | ObjectArray | PrimitiveArray | JavaEnum | JavaClass;

/** A run of raw data, without the headers that cut it into chunks. */
export interface BlockData {
  kind: 'block';
  bytes: Buffer;
  /** The lengths of its chunks. Without them it is cut as Java cuts it. */
  chunks?: number[];
}

export type Content = Value | BlockData;

/** A write that failed half-way, followed by the exception that ended it. */
export interface AbortedWrite {
  kind: 'aborted';
  partial: Buffer;
  exception: Value;
}

export type TopLevel = Content | AbortedWrite | { kind: 'reset' };

export interface JavaStream {
  contents: TopLevel[];
  /** All that got a handle, in order, so that a stream can be searched without following its references. */
  nodes: NonNullable<Value>[];
}
