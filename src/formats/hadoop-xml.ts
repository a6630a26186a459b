// Hadoop's *-site.xml files, read the way org.apache.hadoop.conf.Configuration reads them.
import { parseXml, XmlElement, XmlError } from '@rgrove/parse-xml';
import { CkptError } from '../support/errors.ts';
import { decodeText, encodeText, lineAt, lineEndingOf, refuseAbsurd } from './text-file.ts';

export interface Property {
  kind: 'property';
  /** The current name, also where the file uses a deprecated one. */
  name: string;
  /** Neither trimmed nor expanded. Hadoop takes an empty element for no value at all. */
  value: string | undefined;
  /** No later definition overrides it. */
  final: boolean;
}

export interface Include {
  kind: 'include';
  href: string;
  /** What stands in for a file that is missing. Without it, that is an error. */
  fallback: Definition[] | undefined;
}

export type Definition = Property | Include;

const CURRENT_NAMES = new Map([
  ['fs.default.name', 'fs.defaultFS'],
  ['dfs.http.address', 'dfs.namenode.http-address'],
  ['dfs.https.address', 'dfs.namenode.https-address'],
  ['dfs.federation.nameservices', 'dfs.nameservices'],
  ['dfs.federation.nameservice.id', 'dfs.nameservice.id'],
  ['dfs.block.size', 'dfs.blocksize'],
  ['dfs.umaskmode', 'fs.permissions.umask-mode'],
]);

/** Enough for 10,000 properties. */
const MOST_MARKS = 200_000;
const UTF8_SEQUENCES = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}/g;

export function currentName(name: string): string {
  return CURRENT_NAMES.get(name) ?? name;
}

/** Properties and includes in the order in which they apply. `file` is for messages. */
export function parseHadoopXml(bytes: Buffer, file: string): Definition[] {
  return definitionsIn(parseRoot(readableText(bytes), file));
}

/** A new file that holds these properties. */
export function formatHadoopXml(properties: Readonly<Record<string, string>>): string {
  const lines = Object.entries(properties).flatMap(([name, value]) => propertyLines(name, value, '  '));
  return ['<?xml version="1.0" encoding="UTF-8"?>', '<configuration>', ...lines, '</configuration>', ''].join('\n');
}

/** Gives every definition of a property this value, under either of its names. All other bytes stay. */
export function replaceProperty(bytes: Buffer, file: string, name: string, value: string): Buffer {
  const source = decodeText(bytes);
  const edits = propertyElements(parseRoot(source.text, file))
    .filter((element) => {
      const property = propertyOf(element);
      return property?.name === name && property.value?.trim() !== value;
    })
    .map((element) => valueEdit(source.text, element, escapeXml(value)));
  return encodeText({ ...source, text: edits.reduceRight(splice, source.text) });
}

/** Adds a property after all others, in the file's own indentation and line ending. All other bytes stay. */
export function appendProperty(bytes: Buffer, file: string, name: string, value: string): Buffer {
  const source = decodeText(bytes);
  const root = parseRoot(source.text, file);
  const ending = lineEndingOf(source.text);
  const first = childElements(root)[0];
  const indent = (first && /[\r\n]([ \t]+)$/.exec(source.text.slice(root.start, first.start))?.[1]) ?? '  ';
  const startsLine = /[\r\n]/.test(source.text[contentEnd(source.text, root) - 1] ?? '');
  const lines = [...(startsLine ? [] : ['']), ...propertyLines(name, value, indent), ''];
  return encodeText({ ...source, text: splice(source.text, appendTo(source.text, root, lines.join(ending))) });
}

/** Decodes a legacy code page by the name that the XML declaration gives it. */
function readableText(bytes: Buffer): string {
  const { text, encoding } = decodeText(bytes);
  const declared = /^<\?xml[^>]*\sencoding\s*=\s*["']([\w.-]+)/.exec(text)?.[1];
  if (encoding !== 'latin1') return text;
  if (declared === undefined || /^utf/i.test(declared)) {
    // A UTF-8 file with stray bytes, as from an editor in another locale: only those are Latin-1.
    return text.replace(UTF8_SEQUENCES, (sequence) => Buffer.from(sequence, 'latin1').toString());
  }
  try {
    return new TextDecoder(declared).decode(bytes);
  } catch {
    return text;
  }
}

function parseRoot(text: string, file: string): XmlElement {
  const broken = (offset: number, reason: string, cause?: unknown): CkptError =>
    new CkptError('malformed', `${file}, line ${lineAt(text, offset)}: ${reason}`, {
      hint: 'Mend that line; Hadoop cannot use the file either.',
      cause,
    });
  refuseAbsurd(text, file, MOST_MARKS);
  let root: XmlElement | null;
  try {
    ({ root } = parseXml(text, { includeOffsets: true, resolveUndefinedEntity: declaredEntities(text) }));
  } catch (error) {
    if (!(error instanceof XmlError)) throw error;
    // The parser counts code points.
    const offset = Array.from(text).slice(0, error.pos).join('').length;
    throw broken(offset, `broken XML: ${error.message.replace(/ \(line \d+, column \d+\).*/s, '')}`, error);
  }
  if (!root || !['configuration', 'property'].includes(localName(root))) {
    throw broken(root?.start ?? 0, 'the outermost element is not <configuration>');
  }
  return root;
}

/** Plain text entities of the file's own DOCTYPE. They do not nest, and none is fetched. */
function declaredEntities(text: string): (reference: string) => string | undefined {
  const declarations = [...text.matchAll(/<!ENTITY\s+(\S+)\s+(?:"([^"<&]*)"|'([^'<&]*)')\s*>/g)];
  return (reference) => {
    const found = declarations.find(([, name = '']) => `&${name};` === reference);
    return found?.[2] ?? found?.[3];
  };
}

function localName(element: XmlElement): string {
  return element.name.slice(element.name.indexOf(':') + 1);
}

function childElements(parent: XmlElement, name?: string): XmlElement[] {
  const children = parent.children.filter((child) => child instanceof XmlElement);
  return name === undefined ? children : children.filter((child) => localName(child) === name);
}

function definitionsIn(element: XmlElement): Definition[] {
  if (localName(element) === 'property') return [propertyOf(element) ?? []].flat();
  if (localName(element) !== 'include') return childElements(element).flatMap(definitionsIn);
  const fallback = childElements(element, 'fallback')[0];
  return [{ kind: 'include', href: element.attributes.href ?? '', fallback: fallback && definitionsIn(fallback) }];
}

function propertyElements(element: XmlElement): XmlElement[] {
  return localName(element) === 'property' ? [element] : childElements(element).flatMap(propertyElements);
}

function propertyOf(element: XmlElement): Property | undefined {
  const field = (name: string): string | undefined =>
    childElements(element, name).findLast((child) => child.text !== '')?.text ?? element.attributes[name];
  const name = field('name')?.trim();
  if (!name) return undefined;
  return { kind: 'property', name: currentName(name), value: field('value'), final: field('final') === 'true' };
}

interface Edit {
  start: number;
  end: number;
  text: string;
}

function splice(text: string, edit: Edit): string {
  return text.slice(0, edit.start) + edit.text + text.slice(edit.end);
}

function isSelfClosing(text: string, element: XmlElement): boolean {
  return text.startsWith('/>', element.end - 2);
}

function contentEnd(text: string, element: XmlElement): number {
  return isSelfClosing(text, element) ? element.end : text.lastIndexOf('</', element.end - 1);
}

function startTag(text: string, element: XmlElement): string {
  return /^<(?:"[^"]*"|'[^']*'|[^"'>])*>/.exec(text.slice(element.start, element.end))?.[0] ?? '';
}

function appendTo(text: string, element: XmlElement, content: string): Edit {
  const end = contentEnd(text, element);
  return isSelfClosing(text, element)
    ? { start: end - 2, end, text: `>${content}</${element.name}>` }
    : { start: end, end, text: content };
}

function valueEdit(text: string, property: XmlElement, escaped: string): Edit {
  const element = childElements(property, 'value').at(-1);
  if (element) {
    if (isSelfClosing(text, element)) return appendTo(text, element, escaped);
    const start = element.start + startTag(text, element).length;
    const end = contentEnd(text, element);
    const comments = text.slice(start, end).match(/<!--.*?-->/gs) ?? [];
    return { start, end, text: escaped + comments.join('') };
  }
  const attributes = [...startTag(text, property).matchAll(/\s([^\s=]+)\s*=\s*("[^"]*"|'[^']*')/g)];
  const attribute = attributes.find(([, name]) => name === 'value');
  if (!attribute) return appendTo(text, property, `<value>${escaped}</value>`);
  const afterQuote = property.start + attribute.index + attribute[0].length;
  return { start: afterQuote - (attribute[2]?.length ?? 0) + 1, end: afterQuote - 1, text: escaped };
}

/** The result is plain ASCII, and so is right in every encoding. */
function escapeXml(text: string): string {
  return text.replace(/[<>&"']|[^ -~]/gu, (character) => `&#${character.codePointAt(0) ?? 0};`);
}

function propertyLines(name: string, value: string, indent: string): string[] {
  const fields = [`<name>${escapeXml(name)}</name>`, `<value>${escapeXml(value)}</value>`];
  return ['<property>', ...fields.map((field) => indent + field), '</property>'].map((line) => indent + line);
}
