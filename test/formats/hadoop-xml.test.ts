import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { appendProperty, formatHadoopXml, parseHadoopXml, replaceProperty } from '../../src/formats/hadoop-xml.ts';

const FILE = 'core-site.xml';
const site = (value, declared = 'UTF-8', more = '') => `<?xml version="1.0" encoding="${declared}"?>
<?xml-stylesheet type="text/xsl" href="configuration.xsl"?>
<!-- Zoë: <property><name>fs.defaultFS</name><value>hdfs://comment</value></property> -->
<configuration>
\t<property>
\t\t<name> fs.defaultFS </name>
\t\t<value>${value}</value>
\t</property>
\t<property><name>owner</name><value>Zoë</value></property>
${more}</configuration>`;
const values = (bytes) => parseHadoopXml(Buffer.from(bytes), FILE).map(({ name, value }) => [name, value]);
const utf16 = (text) => Buffer.from(text, 'utf16le');

describe.each([
  ['UTF-8', 'UTF-8', (text) => Buffer.from(text)],
  ['UTF-8 with a mark', 'UTF-8', (text) => Buffer.from(`\ufeff${text}`)],
  ['CRLF', 'UTF-8', (text) => Buffer.from(text.replaceAll('\n', '\r\n'))],
  ['UTF-16LE', 'UTF-16', (text) => utf16(`\ufeff${text}`)],
  ['UTF-16BE', 'UTF-16', (text) => utf16(`\ufeff${text}`).swap16()],
  ['UTF-16LE without a mark', 'UTF-16LE', utf16],
  ['Latin-1', 'ISO-8859-1', (text) => Buffer.from(text, 'latin1')],
  ['Latin-1 that claims to be UTF-8', 'UTF-8', (text) => Buffer.from(text, 'latin1')],
])('a file in %s', (_, declared, save) => {
  const bytes = save(site('hdfs://old', declared));

  it('is read', () => {
    expect(values(bytes)).toEqual([
      ['fs.defaultFS', 'hdfs://old'],
      ['owner', 'Zoë'],
    ]);
  });

  it('keeps every other byte when a value is replaced', () => {
    expect(replaceProperty(bytes, FILE, 'fs.defaultFS', 'hdfs://new')).toEqual(save(site('hdfs://new', declared)));
  });

  it('takes a new property in its own style', () => {
    const added = '\t<property>\n\t\t<name>a</name>\n\t\t<value>b</value>\n\t</property>\n';
    expect(appendProperty(bytes, FILE, 'a', 'b')).toEqual(save(site('hdfs://old', declared, added)));
  });
});

it.each([
  [
    '<property name="fs.defaultFS" value=\'old\' final="true"/>',
    '<property name="fs.defaultFS" value=\'new\' final="true"/>',
  ],
  ['<property name="fs.defaultFS"/>', '<property name="fs.defaultFS"><value>new</value></property>'],
  [
    '<property name="fs.default.name"><value/></property>',
    '<property name="fs.default.name"><value>new</value></property>',
  ],
  [
    '<!--😀--><property name="fs.defaultFS"><value><![CDATA[old]]><!-- why --></value></property>',
    '<!--😀--><property name="fs.defaultFS"><value>new<!-- why --></value></property>',
  ],
  ['<property name="fs.defaultFS" value="a"/>'.repeat(2), '<property name="fs.defaultFS" value="new"/>'.repeat(2)],
])('edits %s', (before, after) => {
  const edited = replaceProperty(Buffer.from(`<configuration>${before}</configuration>`), FILE, 'fs.defaultFS', 'new');
  expect(edited.toString()).toBe(`<configuration>${after}</configuration>`);
});

it('reads UTF-8 that holds a stray byte', () => {
  const bytes = Buffer.concat([
    Buffer.from('<!-- \xe9 -->', 'latin1'),
    Buffer.from('<property name="a" value="Zoë"/>'),
  ]);
  expect(values(bytes)).toEqual([['a', 'Zoë']]);
});

it('opens an empty root element', () => {
  expect(values(appendProperty(Buffer.from('<configuration/>'), FILE, 'a', 'b'))).toEqual([['a', 'b']]);
});

it('reads a declared code page, and entities of its own', () => {
  const xml = '<?xml version="1.0" encoding="KOI8-R"?><!DOCTYPE configuration [<!ENTITY nn "host">]>';
  const bytes = Buffer.from(`${xml}<configuration><property name="a" value="&nn;\xc4"/></configuration>`, 'latin1');
  expect(values(bytes)).toEqual([['a', 'hostд']]);
});

it.each([
  [
    '<configuration>\r\n<property>\r\n<name>a</nam>\r\n</configuration>',
    /^core-site\.xml, line 3: broken XML: [^\n]+$/,
  ],
  ['<configuration>\n<property name="a" value="b&c"/>\n</configuration>', /line 2: broken XML/],
  ['', /line 1: broken XML/],
  ['\n<project/>', /line 2: the outermost element/],
  ['<!DOCTYPE c [<!ENTITY e SYSTEM "other.xml">]>\n<configuration>&e;</configuration>', /line 2: broken XML/],
])('refuses %j with its line', (xml, message) => {
  expect(() => values(xml)).toThrow(message);
});

it('keeps any value as text', () => {
  const text = fc.string({ unit: fc.constantFrom(...'<>&"\'\n\r\t]a$é😀'), minLength: 1 });
  const roundTrip = fc.property(text, (value) => {
    expect(values(formatHadoopXml({ a: value }))).toEqual([['a', value]]);
    const attribute = Buffer.from('<configuration><property name="a" value="x"/></configuration>');
    expect(values(replaceProperty(attribute, FILE, 'a', value))).toEqual([['a', value]]);
  });
  fc.assert(roundTrip, { seed: 1 });
});

it('reads thousands of properties, and refuses an absurd file unread', () => {
  const property = '<property><name>a.b</name><value>hdfs://nn:8020/a,b</value></property>\n';
  expect(values(site('x', 'UTF-8', property.repeat(5000)))).toHaveLength(5002);
  expect(() => values(site('x', 'UTF-8', '<a>'.repeat(200_000)))).toThrow('core-site.xml has more than 200,000 lines');
});
