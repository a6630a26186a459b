import type { JavaObject, Primitive, Value } from './model.ts';
import { setField } from './query.ts';

/** A new object of the same class, with other values in these fields. */
export function withFields(model: JavaObject, fields: Readonly<Record<string, Value | Primitive>>): JavaObject {
  const copy = { ...model, data: model.data.map((each) => ({ ...each, values: [...each.values] })) };
  for (const [name, value] of Object.entries(fields)) setField(copy, name, value);
  return copy;
}
