import {
  isDefault,
  objectWritableStart,
  readConfiguration,
  writeConfiguration,
  type ConfigurationEntry,
} from '../../../formats/hadoop-writable.ts';
import { isJavaStream, parseJava, writeJava } from '../../../formats/java/index.ts';
import type { BlockData, Content, JavaStream, JavaString, Primitive } from '../../../formats/java/index.ts';
import { LIMITS, limitExceeded } from '../../../formats/limits.ts';
import { pickleByteStrings, writePickle } from '../../../formats/pickle/index.ts';
import { percentDecode } from '../../../formats/query/logged-path.ts';
import { unlessMalformed } from '../../../support/errors.ts';
import { rememberingRecent } from '../../../support/remember.ts';
import { pickleIn, TRANSFORM_FUNCTION } from './code.ts';

/** The entry of a Hadoop configuration that a text is the value of. */
export interface HadoopEntry {
  key: string;
  isDefault: boolean;
}

export interface TextVisitor {
  /** Gives the text that should stand there. A shared string is visited once. */
  text(text: string, entry?: HadoopEntry): string;
  /** Bytes whose layout only `owner`, a class, knows. */
  opaque(bytes: Buffer, owner: string): void;
  /** Sees each Hadoop configuration after its texts, and gives the entries that it should have. */
  configuration?: (entries: readonly ConfigurationEntry[]) => readonly ConfigurationEntry[];
}

/** The strings of these classes name code, not data. */
const NAMES_ONLY = new Set(['java.lang.invoke.SerializedLambda', 'org.apache.spark.util.CallSite']);
/** One entry with one gzipped source is no shorter. */
const SHORTEST_CONFIGURATION = 32;

// Each of ten generations holds the same few configurations, and a move reads each several times.
const configurationIn = rememberingRecent((bytes) => unlessMalformed(() => readConfiguration(bytes)));

function visitPickle(bytes: Buffer, visitor: TextVisitor): Buffer | undefined {
  const pickle = pickleIn(bytes);
  if (!pickle) return undefined;
  for (const opaque of pickleByteStrings(pickle)) visitor.opaque(opaque, 'a pickled Python function');
  const written = Buffer.concat([Buffer.alloc(4), writePickle(pickle, (text) => visitor.text(text))]);
  written.writeInt32BE(written.length - 4);
  return written;
}

/** Told by its shape, since many applications and libraries have a `SerializableConfiguration` of their own. */
function visitConfiguration(block: Buffer, visitor: TextVisitor): Buffer | undefined {
  const start = objectWritableStart(block);
  const bytes = block.subarray(start);
  const configuration = bytes.length < SHORTEST_CONFIGURATION ? undefined : configurationIn(bytes);
  if (configuration?.length !== bytes.length) return undefined;
  const mapped = configuration.entries.map((entry) => {
    const value = visitor.text(entry.value, { key: entry.key, isDefault: isDefault(entry) });
    return value === entry.value ? entry : { ...entry, value };
  });
  const entries = visitor.configuration?.(mapped) ?? mapped;
  return entries.length === mapped.length && entries.every((entry, index) => entry === configuration.entries[index])
    ? block
    : Buffer.concat([block.subarray(0, start), writeConfiguration({ entries })]);
}

/** A `java.net.URI` is percent-encoded, while all other addresses are raw. */
function visitUri(encoded: string, visitor: TextVisitor): string {
  const raw = percentDecode(encoded);
  const visited = visitor.text(raw);
  if (visited === raw) return encoded;
  return visited.replace(/[\p{Cc}\s"%<>[\\\]^`{|}#?]/gu, (character) => encodeURIComponent(character));
}

class Walk {
  changed = false;
  private readonly strings = new Map<JavaString, JavaString>();

  constructor(
    private readonly visitor: TextVisitor,
    private readonly nesting: number,
  ) {}

  stream({ contents, nodes }: JavaStream): void {
    contents.forEach((content, index) => {
      if (content?.kind === 'aborted') this.visitor.opaque(content.partial, 'a write that failed');
      else if (content?.kind === 'block') this.block(content, 'the stream itself');
      else if (content?.kind === 'string') contents[index] = this.string(content, '');
    });
    for (const node of nodes) {
      if (node.kind === 'array') this.slots(node.elements, '');
      else if (node.kind === 'primitives') node.bytes = this.primitives(node.bytes, node.descriptor.name);
      else if (node.kind === 'object') {
        for (const { descriptor, values, annotation } of node.data) {
          if (NAMES_ONLY.has(descriptor.name)) continue;
          this.slots(values, descriptor.name);
          this.slots(annotation, descriptor.name);
        }
      }
    }
  }

  private slots(slots: (Content | Primitive)[], owner: string): void {
    for (let index = 0; index < slots.length; index++) {
      const slot = slots[index];
      if (typeof slot !== 'object') continue;
      if (slot?.kind === 'string') slots[index] = this.string(slot, owner);
      else if (slot?.kind === 'block') this.block(slot, owner);
    }
  }

  /** A new node takes the old one's place, since a class descriptor or an enum may share the old one. */
  private string(old: JavaString, owner: string): JavaString {
    const isUri = owner === 'java.net.URI';
    const known = isUri ? undefined : this.strings.get(old);
    if (known) return known;
    const value = isUri ? visitUri(old.value, this.visitor) : this.visitor.text(old.value);
    const node: JavaString = value === old.value ? old : { kind: 'string', value };
    if (!isUri) this.strings.set(old, node);
    this.changed ||= node !== old;
    return node;
  }

  private block(block: BlockData, owner: string): void {
    const bytes = (owner === TRANSFORM_FUNCTION ? visitPickle : visitConfiguration)(block.bytes, this.visitor);
    if (!bytes) this.visitor.opaque(block.bytes, owner);
    else if (!bytes.equals(block.bytes)) {
      block.bytes = bytes;
      block.chunks = undefined;
      this.changed = true;
    }
  }

  private primitives(bytes: Buffer, type: string): Buffer {
    const nested = type === '[B' && isJavaStream(bytes) ? visitBytes(bytes, this.visitor, this.nesting + 1) : undefined;
    if (!nested) this.visitor.opaque(bytes, type === '[C' ? 'a char array' : 'a byte array');
    this.changed ||= nested !== undefined && nested !== bytes;
    return nested ?? bytes;
  }
}

/** Visits every text of a stream, also in pickles, Hadoop configurations and nested streams. Says if any changed. */
export function visitTexts(stream: JavaStream, visitor: TextVisitor, nesting = 0): boolean {
  const walk = new Walk(visitor, nesting);
  walk.stream(stream);
  return walk.changed;
}

/** `visitTexts` on a stream's bytes. Gives the same buffer if nothing changed, and undefined if they are no stream. */
export function visitBytes(bytes: Buffer, visitor: TextVisitor, nesting = 0): Buffer | undefined {
  if (nesting > LIMITS.nestedStreams) throw limitExceeded('more Java streams nest', String(LIMITS.nestedStreams));
  const stream = unlessMalformed(() => parseJava(bytes));
  return stream && (visitTexts(stream, visitor, nesting) ? writeJava(stream) : bytes);
}
