// The SST files are real ones: test/cluster/query/record-formats.ts made them.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Fault } from '../../src/formats/query/log-text.ts';
import { sessionsOfTables } from '../../src/formats/rocksdb/manifest.ts';
import { checkTable } from '../../src/formats/rocksdb/table.ts';
import { readZipMembers } from '../../src/formats/zip.ts';
import { samplePath } from '../helpers/samples.ts';
import { bitFlips, seeded } from './damage.ts';

const SST_FILES = join(import.meta.dirname, '../fixtures/sst');
const FOOTER_SIZE = 53;

describe.each(readdirSync(SST_FILES))('%s', (name) => {
  const bytes = readFileSync(join(SST_FILES, name));

  test('is whole', async () => {
    expect(await checkTable({ bytes, start: 0 })).toMatchObject({ isWhollyChecked: true, id: { number: 8 } });
  });

  test('has no byte before its footer that could change unnoticed', async () => {
    for (let at = 0; at < bytes.length - FOOTER_SIZE; at += 7) {
      const damaged = Buffer.from(bytes).fill(bytes[at] ^ 0x10, at, at + 1);
      expect(await checkTable({ bytes: damaged, start: 0 }), `byte ${at}`).toBeInstanceOf(Fault);
    }
  });

  test('gives its id from its end alone', async () => {
    const whole = await checkTable({ bytes, start: 0 });
    expect(await checkTable({ bytes: bytes.subarray(1000), start: 1000 })).toEqual({
      ...whole,
      isWhollyChecked: false,
    });
  });

  test('meets flipped bits in its footer without an error', async () => {
    const footers = fc.sample(bitFlips(bytes.subarray(-FOOTER_SIZE)), seeded(200));
    const files = footers.map((footer) => Buffer.concat([bytes.subarray(0, -FOOTER_SIZE), footer]));
    expect(await Promise.all(files.map((file) => checkTable({ bytes: file, start: 0 })))).toContainEqual(
      expect.any(Fault),
    );
  });
});

describe('a MANIFEST', () => {
  const store = samplePath('structured-rocksdb/state/0/0');
  const [manifest] = readZipMembers(
    readFileSync(join(store, '3.zip')),
    (name) => /^MANIFEST/.test(name),
    2 ** 20,
  )!.values();

  test('has the id of each SST file', async () => {
    const ids = new Map<number, bigint>();
    for (const name of readdirSync(join(store, 'SSTs'))) {
      const table = await checkTable({ bytes: readFileSync(join(store, 'SSTs', name)), start: 0 });
      if (!(table instanceof Fault) && table.id) ids.set(table.id.number, table.id.session);
    }
    expect([ids.size, sessionsOfTables(manifest)]).toEqual([3, ids]);
  });

  test('may have an edit that runs over the end of a block', () => {
    const record = (type: number, data: Buffer) => [
      Buffer.of(0, 0, 0, 0, data.length & 0xff, data.length >> 8, type),
      data,
    ];
    const edit = Buffer.from(
      '6700 08 01 0161 0162 01 01 0c10 0500000000000000 0000000000000000 01'.replaceAll(' ', ''),
      'hex',
    );
    const filler = record(1, Buffer.alloc(32 * 1024 - 2 * 7 - 10, 2));
    const split = [...filler, ...record(2, edit.subarray(0, 10)), ...record(4, edit.subarray(10))];
    expect(sessionsOfTables(Buffer.concat(split))).toEqual(new Map([[8, 5n]]));
  });

  test('never makes the reader fail', () => {
    fc.assert(
      fc.property(bitFlips(manifest), (damaged) => sessionsOfTables(damaged).size <= 4),
      seeded(500),
    );
  });
});
