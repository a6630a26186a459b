import {
  asObject,
  field,
  setField,
  type Found,
  type JavaObject,
  type JavaStream,
} from '../../../formats/java/index.ts';

/** Scala 2.11 and 2.12: an array with room to spare, and how much of it is used. */
function fromArrayBuffer(buffer: JavaObject, isGone: (item: Found) => boolean): void {
  const [array, size] = [field(buffer, 'array'), field(buffer, 'size0')];
  if (typeof array !== 'object' || array?.kind !== 'array' || typeof size !== 'number') return;
  const kept = array.elements.slice(0, size).filter((item) => !isGone(item));
  array.elements = array.elements.map((_, index) => kept[index] ?? null);
  setField(buffer, 'size0', kept.length);
}

/** Scala 2.13: a length and then the elements, or -1, the elements and an end mark. */
function fromProxy({ descriptor, data: [data] }: JavaObject, isGone: (item: Found) => boolean): void {
  const [length, ...items] = data?.annotation ?? [];
  if (!data || !descriptor.name.endsWith('.DefaultSerializationProxy') || length?.kind !== 'block') return;
  const kept = items.filter((item) => !isGone(item));
  if (kept.length === items.length) return;
  const hasEndMark = length.bytes[0] === 0xff;
  const isEmpty = kept.length === Number(hasEndMark);
  const bytes = Buffer.alloc(4);
  if (!isEmpty) bytes.writeInt32BE(hasEndMark ? -1 : kept.length);
  data.annotation = [{ kind: 'block', bytes }, ...(isEmpty ? [] : kept)];
}

/** Takes blocks out of a batch's event. A collection of another class keeps them, so read the result again. */
export function removeBlocks({ nodes }: JavaStream, isGone: (item: Found) => boolean): void {
  for (const object of nodes.flatMap((node) => asObject(node) ?? [])) {
    fromArrayBuffer(object, isGone);
    fromProxy(object, isGone);
  }
}
