import type { Input } from './input.ts';
import type { ClassData, ClassDescriptor } from './model.ts';
import { primitiveSize, TC_BLOCKDATA, TC_BLOCKDATALONG, TC_ENDBLOCKDATA, TC_ENUM, TC_NULL } from './protocol.ts';

function isTag(byte: number | undefined): boolean {
  return byte !== undefined && byte >= TC_NULL && byte <= TC_ENUM;
}

export function startsBlock(tag: number | undefined): boolean {
  return tag === TC_BLOCKDATA || tag === TC_BLOCKDATALONG;
}

/** Whether a tag can stand in an annotation but not for a field. */
export function isAnnotationOnly(tag: number | undefined): boolean {
  return startsBlock(tag) || tag === TC_ENDBLOCKDATA;
}

/**
 * A `writeObject` may write its fields first, later or never, and the stream does not say which. Primitive fields have
 * no tag, so their first byte can look like one. Where both readings are possible this guesses, and notes the offset,
 * so that a parse that fails can be tried again with that guess reversed.
 */
export class FieldGuesses {
  readonly offsets: number[] = [];
  private readonly lastPlace = new Map<ClassDescriptor, number>();

  constructor(private readonly reversed: ReadonlySet<number>) {}

  /** Whether the fields, which have not been read yet, start at the input's offset. */
  fieldsStart(input: Input, { descriptor, annotation }: ClassData): boolean {
    const { fields } = descriptor;
    if (!isTag(input.peek())) return true;
    let primitiveBytes = 0;
    for (const field of fields) primitiveBytes += primitiveSize(field.code);
    const next = input.peek(primitiveBytes);
    if (!isTag(next) || (fields.at(-1)?.type && isAnnotationOnly(next))) return false;
    if (primitiveBytes === 0) return true;
    this.offsets.push(input.offset);
    const likeTheLast = annotation.length === (this.lastPlace.get(descriptor) ?? 0);
    return likeTheLast !== this.reversed.has(input.offset);
  }

  /** The next object of a class most likely has its fields where this one had them. */
  learn({ descriptor, fieldsAt }: ClassData): void {
    if (fieldsAt !== 0 || this.lastPlace.size > 0) this.lastPlace.set(descriptor, fieldsAt);
  }
}
