import type { BlockData, ClassDescriptor, Content, JavaObject, JavaStream, JavaString, Value } from './model.ts';
import { modifiedUtf8Length, Output } from './output.ts';
import * as java from './protocol.ts';
import { run, type Steps } from './steps.ts';

type Composite = Exclude<Value, null | JavaString>;

const LONGEST_SHORT_STRING = 0xffff;

class Writer {
  private readonly output = new Output();
  private readonly handles = new Map<Value, number>();

  stream(contents: JavaStream['contents']): Buffer {
    const { output } = this;
    output.int(java.STREAM_HEADER);
    for (const content of contents) {
      if (content?.kind === 'reset') {
        output.byte(java.TC_RESET);
        this.handles.clear();
      } else if (content?.kind === 'aborted') {
        output.raw(content.partial);
        output.byte(java.TC_EXCEPTION);
        this.handles.clear();
        this.whole(content.exception);
        this.handles.clear();
      } else {
        this.whole(content);
      }
    }
    return output.finish();
  }

  private whole(content: Content): void {
    const rest = this.begin(content);
    if (rest) run(rest);
  }

  private register(node: Value): void {
    this.handles.set(node, java.FIRST_HANDLE + this.handles.size);
  }

  /** Writes a content that holds no others; for any other, gives the steps that write it. */
  private begin(content: Content): Steps<void> | undefined {
    if (content === null) {
      this.output.byte(java.TC_NULL);
      return undefined;
    }
    if (content.kind === 'block') {
      this.block(content);
      return undefined;
    }
    const handle = this.handles.get(content);
    if (handle !== undefined) {
      this.output.byte(java.TC_REFERENCE);
      this.output.int(handle);
    } else if (content.kind === 'string') {
      this.string(content);
    } else if (content.kind === 'descriptor') {
      return this.descriptor(content);
    } else {
      return content.kind === 'object' ? this.object(content) : this.described(content);
    }
    return undefined;
  }

  private string(string: JavaString): void {
    const { output } = this;
    this.register(string);
    const surelyShort = string.value.length * 3 <= LONGEST_SHORT_STRING;
    const length = surelyShort ? 0 : modifiedUtf8Length(string.value);
    if (length <= LONGEST_SHORT_STRING) {
      output.byte(java.TC_STRING);
      output.shortText(string.value);
    } else {
      output.byte(java.TC_LONGSTRING);
      output.long(BigInt(length));
      output.text(string.value);
    }
  }

  private block({ bytes, chunks }: BlockData): void {
    const { output } = this;
    const chunkCount = chunks?.length ?? Math.ceil(bytes.length / java.BLOCK_CHUNK_BYTES);
    for (let index = 0, offset = 0; index < chunkCount; index++) {
      const length = chunks?.[index] ?? Math.min(java.BLOCK_CHUNK_BYTES, bytes.length - offset);
      output.byte(length <= 0xff ? java.TC_BLOCKDATA : java.TC_BLOCKDATALONG);
      output.primitive(length <= 0xff ? 1 : 4, length);
      output.raw(bytes.subarray(offset, (offset += length)));
    }
  }

  private *descriptor(descriptor: ClassDescriptor): Steps<void> {
    const { output } = this;
    this.register(descriptor);
    if (descriptor.interfaces) {
      output.byte(java.TC_PROXYCLASSDESC);
      output.int(descriptor.interfaces.length);
      for (const name of descriptor.interfaces) output.shortText(name);
    } else {
      output.byte(java.TC_CLASSDESC);
      output.shortText(descriptor.name);
      output.long(descriptor.serialVersionUID);
      output.byte(descriptor.flags);
      output.short(descriptor.fields.length);
      for (const { code, name, type } of descriptor.fields) {
        output.byte(code.charCodeAt(0));
        output.shortText(name);
        if (type) this.begin(type);
      }
    }
    for (const content of descriptor.annotation) {
      const rest = this.begin(content);
      if (rest) yield rest;
    }
    output.byte(java.TC_ENDBLOCKDATA);
    const parent = this.begin(descriptor.parent);
    if (parent) yield parent;
  }

  private *described(node: Exclude<Composite, ClassDescriptor | JavaObject>): Steps<void> {
    const { output } = this;
    output.byte(node.kind === 'enum' ? java.TC_ENUM : node.kind === 'class' ? java.TC_CLASS : java.TC_ARRAY);
    const descriptor = this.begin(node.descriptor);
    if (descriptor) yield descriptor;
    this.register(node);
    if (node.kind === 'enum') {
      // Java writes a constant's name in full even where the same string has been written before.
      this.string(this.handles.has(node.constant) ? { ...node.constant } : node.constant);
    } else if (node.kind === 'primitives') {
      output.int(node.bytes.length / java.primitiveSize(node.descriptor.name[1]));
      output.raw(node.bytes);
    } else if (node.kind === 'array') {
      output.int(node.elements.length);
      for (const element of node.elements) {
        const rest = this.begin(element);
        if (rest) yield rest;
      }
    }
  }

  private *object(object: JavaObject): Steps<void> {
    const { output } = this;
    output.byte(java.TC_OBJECT);
    const descriptor = this.begin(object.descriptor);
    if (descriptor) yield descriptor;
    this.register(object);
    for (const { descriptor, values, annotation, fieldsAt } of object.data) {
      for (let index = 0; index <= annotation.length; index++) {
        for (let field = 0; index === fieldsAt && field < values.length; field++) {
          const value = values[field] ?? null;
          const rest = typeof value === 'object' && this.begin(value);
          if (rest) yield rest;
          if (typeof value !== 'object') output.primitive(java.primitiveSize(descriptor.fields[field]?.code), value);
        }
        const rest = index < annotation.length && this.begin(annotation[index] ?? null);
        if (rest) yield rest;
      }
      if (descriptor.flags & (java.SC_WRITE_METHOD | java.SC_EXTERNALIZABLE)) output.byte(java.TC_ENDBLOCKDATA);
    }
  }
}

/** Gives back the bytes that Java wrote, if nothing was edited. Handles are numbered anew, so values may come and go. */
export function writeJava({ contents }: Pick<JavaStream, 'contents'>): Buffer {
  return new Writer().stream(contents);
}
