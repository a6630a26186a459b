import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatConsumerGroups, formatStartingOffsets, parseOffsetsFile } from '../../src/formats/kafka-offsets.ts';
import { CkptError } from '../../src/support/errors.ts';

const JSON_TEXT = '{"rows":{"0":9007199254740993,"1":7}}';
const CSV = 'rows,0,9007199254740993\nrows,1,7\n';
const TABLE = `
Consumer group 'totals' has no active members.

GROUP   TOPIC  PARTITION  CURRENT-OFFSET    LOG-END-OFFSET    LAG  CONSUMER-ID  HOST  CLIENT-ID
totals  rows   1          7                 9                 2    -            -     -
totals  rows   0          9007199254740993  9007199254740999  6    -            -     -
totals  idle   0          -                 4                 -    -            -     -
`;
const read = (text: string | Buffer) => formatStartingOffsets(parseOffsetsFile(Buffer.from(text)));

test.for([
  JSON_TEXT,
  `'${JSON_TEXT}'`,
  JSON.stringify(JSON_TEXT),
  '{\n  “rows”: {\n    "1": "7",\n    "0": 9007199254740993,\n  }\n}\n',
  CSV,
  `\ufefftopic;partition;offset\r\n${CSV.replaceAll(',', ';').replaceAll('\n', '\r\n')}`,
  '"totals","rows",0,9007199254740993\r"totals","rows",1,7',
  'rows, 0, 9007199254740993,\nrows\t1\t7\n\n',
  TABLE,
  TABLE.replace(/ {2,}/g, '\t'),
  Buffer.from(`\ufeff${TABLE}`, 'utf16le'),
  CSV.replaceAll(',', ':'),
  CSV.replaceAll('rows', '\u001b[32mrows\u001b[0m'),
  `Taken on March 2, 2026 at 10:00:00\n${CSV}`,
  `// From the old cluster\n${JSON_TEXT}`,
  'topic,partition,offset\r\nrows,0,"9,007,199,254,740,993"\r\nrows,1,7.0\r\n',
  'Topic;Partition;Offset\nrows;0;9.007.199.254.740.993\nrows;1,0;7,00',
  'rows\t0\t9\u202f007\u202f199\u202f254\u202f740\u202f993\nrows\t1\t7',
  `Offsets for the failover, 2 March\n\ntopic,partition,offset\n${CSV}`,
  `\`\`\`json\n${JSON_TEXT}\n\`\`\`\n`,
  `\`\`\`${TABLE}\`\`\``,
  '| Topic | Partition | Offset |\n|---|--:|--:|\n| rows | 0 | 9007199254740993 |\n| rows | 1 | 7 |',
  TABLE.replaceAll('totals  ', 'warnings-etl '),
  TABLE.replaceAll('totals  ', 'WARN team 2 '),
  TABLE.replaceAll('-     -\n', '/10.0.0.1 my client\n'),
  `${TABLE}[2026-03-02 10:00:00,123] WARN Connection to node 1 failed\n`,
  '\nGROUP    TOPIC   PARTITION  NEW-OFFSET     my totals  rows  0   9007199254740993 my totals  rows   1   7    ',
  'Group Topic Pid Offset logSize Lag Owner\ng rows 0 9007199254740993 9007199254740993 0 none\ng rows 1 7 9 2 none',
])('%j gives the same offsets', (text) => expect(read(text)).toBe(JSON_TEXT));

test.for([
  ['', 'no offset'],
  [JSON_TEXT.slice(0, -3), 'cut short'],
  ['{"rows":{"0":-2}}', 'earliest'],
  ['{"rows":{"0":1,"0":2}}', 'two offsets'],
  ['rows,0,9.0072E+15', 'not a whole number'],
  ['rows,0,1,234', 'line 1'],
  [TABLE + TABLE.replace('7 ', '8 '), 'two offsets'],
  ['topic,partition,offset\nrows,0,1,234,567', 'line 2 has no topic, partition and offset'],
  [TABLE.replace('7                 9  ', '1 234 1 236'), 'line 5 has no topic, partition and offset'],
  ['rows;0;1.000', 'thousands or decimals'],
  ['rows,n/a,1\nrows,1,2', 'line 1'],
  ['rows,0,12.5', 'not a whole number'],
  ['rows,0,"12,34,567"', 'not a whole number'],
  ['rows,0,1\nwarnings,0,none', 'line 2'],
  [TABLE.replace('7 ', '10'), 'the partition ends at 9'],
])('%j is refused: %s', ([text, cause]) => expect(() => read(text)).toThrow(cause));

test('a topic may begin like a line of a log', () => {
  expect(read('warnings,0,1\nWARN 0 2\nslf4j:0:3')).toBe('{"WARN":{"0":2},"slf4j":{"0":3},"warnings":{"0":1}}');
});

// Reading these in quadratic time would take hours.
test.for([' ', '\t', '"', ',', '1', '-'])('a million times %j in one line is refused', (filler) => {
  for (const start of ['rows,0,1\nrows,1,x', '{"rows":{"0":x']) {
    expect(() => read(`${start}${filler.repeat(1_000_000)}x`)).toThrow(CkptError);
  }
});

test.for(['{},', 'a title\n', 'rows,0,1\n', '\n', `${'a '.repeat(4000)}\n`])(
  '4 MiB of lines or marks are refused unread: %#',
  (unit) => expect(() => read(unit.repeat(2 ** 22 / unit.length))).toThrow(/punctuation marks|too long for a table/),
);

test('a table of 30,000 partitions is read', () => {
  const rows = Array.from({ length: 30_000 }, (_, partition) => `totals  rows  ${partition}  7  9  2  -  -  -`);
  const header = 'GROUP TOPIC PARTITION CURRENT-OFFSET LOG-END-OFFSET LAG CONSUMER-ID HOST CLIENT-ID';
  expect(parseOffsetsFile(Buffer.from([header, ...rows].join('\n')))).toHaveLength(30_000);
});

test('what it writes, it reads', () => {
  const position = fc.record({
    topic: fc.stringMatching(/^[a-z][\w.-]{0,8}$/),
    partition: fc.nat(500),
    offset: fc.bigInt(0n, 2n ** 63n - 1n).map(String),
  });
  const positions = fc.uniqueArray(position, {
    minLength: 1,
    selector: ({ topic, partition }) => `${topic} ${partition}`,
  });
  const roundTrip = fc.property(positions, (all) => {
    const json = formatStartingOffsets(all);
    expect([read(json), read(formatConsumerGroups(all).join('\n'))]).toEqual([json, json]);
  });
  fc.assert(roundTrip, { seed: 17 });
});

test.for([JSON_TEXT, CSV, TABLE])('damage to %j gives offsets or one of our errors', (text) => {
  const damaged = fc.tuple(fc.nat(text.length), fc.nat(3), fc.string({ unit: 'binary', maxLength: 3 }));
  const parses = fc.property(damaged, ([at, cut, added]) => {
    try {
      expect(read(text.slice(0, at) + added + text.slice(at + cut))).toMatch(/^\{".*\d\}\}$/);
    } catch (error) {
      expect(error.code).toBe('malformed');
    }
  });
  fc.assert(parses, { seed: 17, numRuns: 1000 });
});
