import type { ClassDescriptor, Content, JavaObject, JavaString, Value } from '../../../src/formats/java/index.ts';

export const string = (value: string): JavaString => ({ kind: 'string', value });

function descriptor(name: string, fields: string[] = [], flags = 2): ClassDescriptor {
  const type = string('Ljava/lang/Object;');
  return {
    kind: 'descriptor',
    name,
    serialVersionUID: 42n,
    flags,
    fields: fields.map((field) => ({ code: 'L', name: field, type })),
    interfaces: undefined,
    annotation: [],
    parent: null,
  };
}

/** An object with these fields, and with a `writeObject` if it has an annotation. */
export function object(name: string, fields: Record<string, Value>, annotation?: Content[]): JavaObject {
  const described = descriptor(name, Object.keys(fields), annotation ? 3 : 2);
  const data = { descriptor: described, values: Object.values(fields), annotation: annotation ?? [], fieldsAt: 0 };
  return { kind: 'object', descriptor: described, data: [data] };
}

export const array = (elements: Value[]): Value => ({
  kind: 'array',
  descriptor: descriptor('[Ljava.lang.Object;'),
  elements,
});

export const primitives = (type: '[B' | '[C', bytes: Buffer): Value => ({
  kind: 'primitives',
  descriptor: descriptor(type),
  bytes,
});
