import { createHash, randomUUID } from 'node:crypto';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { collect, fileFromBytes } from '../../src/stores/content.ts';
import { locate } from '../../src/stores/location.ts';
import { openStore } from '../../src/stores/open-store.ts';
import type { ByteRange, FileToWrite, Store, StoreOptions } from '../../src/stores/store.ts';
import { writeAll } from '../../src/stores/write-all.ts';
import { MIB } from '../../src/support/units.ts';

export interface Subject {
  /** A location below which the suite may write. */
  location: string;
  options?: StoreOptions;
}

const AWKWARD_NAMES = [
  ...['a b', 'a%20b', 'a+b', '100%', 'semi;colon', 'dt=2020&x', 'what?#', 'größe-数据-🙂', `it's "so"`],
  ...['star*', '[a-z]{1,2}', '-rf', '$(x)`y`', '.hidden', '<tag>'],
];

/** The same bytes for the same seed, with no repeats that could hide a misplaced range. */
export function seededBytes(size: number, seed = 'seed'): Buffer {
  return createHash('shake128', { outputLength: size }).update(seed).digest();
}

export const sha256 = (bytes: Buffer) => createHash('sha256').update(bytes).digest('hex');

export async function readAll(store: Store, path: string, range?: ByteRange): Promise<Buffer> {
  return collect(await store.open(path, range), path, Infinity);
}

/** A file that arrives in uneven chunks, as from a network. */
export function streamed(path: string, bytes: Buffer, more: Partial<FileToWrite> = {}): FileToWrite {
  async function* chunks() {
    for (let offset = 0; offset < bytes.length; offset += 70_001) yield bytes.subarray(offset, offset + 70_001);
  }
  return { path, expectedSize: bytes.length, open: async () => ({ chunks: chunks() }), ...more };
}

/** What every `Store` promises. A store joins with one call. */
export function conformance(name: string, subject: () => Subject | Promise<Subject>): void {
  describe(`the ${name} store`, () => {
    let store: Store;
    let root: string;
    let open: (options?: StoreOptions) => Promise<Store>;
    const text = (path: string, content: string, more: Partial<FileToWrite> = {}) => ({
      ...fileFromBytes(`${root}/${path}`, Buffer.from(content)),
      ...more,
    });
    const read = async (path: string, range?: ByteRange) => String(await readAll(store, `${root}/${path}`, range));
    const listed = async (path: string, shallow = false) =>
      (await store.list(`${root}/${path}`, { shallow })).map((entry) =>
        entry.kind === 'file' ? `${entry.path} ${entry.size}` : `${entry.path}/`,
      );
    const fails = (call: Promise<unknown>, code: string) =>
      expect(call).rejects.toMatchObject({ name: 'CkptError', code });
    const time = 1_592_816_263_123;

    beforeAll(async () => {
      const { location, options } = await subject();
      const place = await locate(location);
      root = `${place.path}/${randomUUID()}`;
      open = (more) => openStore(place, { ...options, ...more });
      store = await open();
      const files = [
        text('tree/b', '0123456789', { modified: time, mode: 0o600 }),
        text('tree/a/deep/x', 'x', {
          modified: 1,
          open: async () => ({ chunks: [Buffer.from('x')], modified: time + 1 }),
        }),
        text('tree/a-1', ''),
        text('tree2/other', 'other'),
      ];
      await writeAll(store, files, 4);
      await store.makeDirectories([`${root}/tree/empty/inner`, `${root}/tree/a`]);
    });

    afterAll(async () => {
      await store.remove([root]);
      await store.close();
    });

    test('lists a tree in order, with its empty folders and without its neighbours', async () => {
      expect(await listed('tree')).toEqual(['a/', 'a-1 0', 'a/deep/', 'a/deep/x 1', 'b 10', 'empty/', 'empty/inner/']);
      expect(await listed('tree', true)).toEqual(['a/', 'a-1 0', 'b 10', 'empty/']);
      expect(await listed('tree/empty/inner')).toEqual([]);
    });

    test('tells files, folders and missing paths apart', async () => {
      const kinds = [];
      for (const path of ['tree/b', 'tree/a-1', 'tree/a', 'tree/empty/inner', 'tre', 'tree/b/below']) {
        kinds.push((await store.stat(`${root}/${path}`))?.kind);
      }
      expect(kinds).toEqual(['file', 'file', 'directory', 'directory', undefined, undefined]);
      await fails(listed('tre'), 'not-found');
      await expect(listed('tree/b')).rejects.toThrow('not a folder');
      await fails(read('tree/missing'), 'not-found');
      await expect(read('tree/missing')).rejects.toThrow(store.uri(`${root}/tree/missing`));
    });

    test('reads ranges, also at and past the end', async () => {
      const ranges = [[0], [3, 4], [7], [8, 100], [0, 100], [10], [50, 5], [2, 0]];
      const parts = [];
      for (const [offset, length] of ranges) parts.push(await read('tree/b', { offset, length }));
      expect(parts).toEqual(['0123456789', '3456', '789', '89', '0123456789', '', '', '']);
      expect([await read('tree/a-1'), await read('tree/a-1', { offset: 0, length: 4 })]).toEqual(['', '']);
    });

    test('keeps times to the millisecond, and never widens permissions', async () => {
      const entry = await store.stat(`${root}/tree/b`);
      expect(entry).toMatchObject({ size: 10, modified: time });
      expect((entry?.mode ?? 0) & 0o077).toBe(0);
      expect((await store.stat(`${root}/tree/a/deep/x`))?.modified).toBe(time + 1);
    });

    test('takes every name as text', async () => {
      const paths = [...AWKWARD_NAMES, 'd %2F+;*/inner'].sort();
      await writeAll(
        store,
        paths.map((path) => text(`names/${path}`, path)),
        4,
      );
      const files = (await store.list(`${root}/names`)).filter(({ kind }) => kind === 'file');
      expect(files.map(({ path }) => path)).toEqual(paths);
      store.expectReads?.(paths.map((path) => `${root}/names/${path}`));
      for (const path of paths) expect(await read(`names/${path}`)).toBe(path);
      await store.remove([`${root}/names/star*`, `${root}/names/a%20b`]);
      const left = (await store.list(`${root}/names`)).map(({ path }) => path);
      expect(paths.filter((path) => !left.includes(path))).toEqual(['a%20b', 'star*']);
    });

    test('writes what the content holds, whatever size was expected', async () => {
      const bytes = seededBytes(17 * MIB + 13);
      const cases = [
        [bytes.length, bytes.length],
        [9 * MIB, 5],
        [5, 20 * MIB],
        [8 * MIB, 8 * MIB],
        [700, 0],
      ];
      const files = cases.map(([size, expectedSize], index) =>
        streamed(`${root}/sizes/${index}`, bytes.subarray(0, size), { expectedSize }),
      );
      const written = new Map();
      await writeAll(store, files, 4, (file, size) => written.set(file.path, size));
      store.expectReads?.(files.map(({ path }) => path));
      for (const [index, { path }] of files.entries()) {
        expect(written.get(path)).toBe(cases[index][0]);
        expect(sha256(await readAll(store, path))).toBe(sha256(bytes.subarray(0, cases[index][0])));
      }
      for await (const chunk of (await store.open(files[0].path)).chunks) if (chunk.length > 0) break;
      const range = { offset: 8 * MIB - 5, length: MIB };
      expect(sha256(await readAll(store, files[0].path, range))).toBe(
        sha256(bytes.subarray(range.offset, range.offset + MIB)),
      );
    });

    test('overwrites only when told to replace', async () => {
      await store.write(text('once/file', 'first', { replace: true }));
      await fails(store.write(text('once/file', 'second')), 'occupied');
      await fails(store.write(streamed(`${root}/once/file`, seededBytes(9 * MIB))), 'occupied');
      expect(await read('once/file')).toBe('first');
      await store.write(text('once/file', 'third!', { replace: true }));
      expect([await read('once/file'), await listed('once')]).toEqual(['third!', ['file 6']]);
    });

    test("passes on the content's error, and keeps the file that it was to replace", async () => {
      const failure = new Error('the source broke');
      async function* chunks() {
        yield seededBytes(9 * MIB);
        throw failure;
      }
      await store.write(text('broken/file', 'old'));
      const broken = text('broken/file', '', { replace: true, open: async () => ({ chunks: chunks() }) });
      await expect(store.write(broken)).rejects.toBe(failure);
      await expect(store.write(text('broken/new', '', { open: () => Promise.reject(failure) }))).rejects.toBe(failure);
      expect(await read('broken/file')).toBe('old');
    });

    test('renames onto nothing that exists, or says that it cannot rename', async () => {
      await writeAll(store, [text('move/from/file', 'moved'), text('move/file', 'kept')], 2);
      const rename = (to: string) => store.rename(`${root}/move/from`, `${root}/move/${to}`);
      if (!store.renames) return fails(rename('to'), 'unsupported');
      await store.makeDirectories([`${root}/move/empty`]);
      await fails(rename('empty'), 'occupied');
      await fails(rename('file'), 'occupied');
      await rename('t o+%');
      expect(await listed('move')).toEqual(['empty/', 'file 4', 't o+%/', 't o+%/file 5']);
      await fails(rename('again'), 'not-found');
    });

    test('removes files and trees, and nothing beside them', async () => {
      await writeAll(
        store,
        ['gone/a/b/c', 'gone/ab', 'gone/file', 'gone/file2'].map((path) => text(path, 'x')),
        4,
      );
      await store.makeDirectories([`${root}/gone/a/empty`]);
      await store.remove(['a', 'file', 'never'].map((path) => `${root}/gone/${path}`));
      expect(await listed('gone')).toEqual(['ab 1', 'file2 1']);
    });

    test('stops when it is interrupted', async () => {
      const controller = new AbortController();
      const interruptible = await open({ signal: controller.signal });
      async function* endless() {
        for (let index = 0; ; index++) {
          if (index === 10) controller.abort();
          yield Buffer.alloc(MIB);
        }
      }
      await fails(
        interruptible.write(text('endless', '', { open: async () => ({ chunks: endless() }) })),
        'interrupted',
      );
      await fails(interruptible.list(`${root}/tree`), 'interrupted');
      await interruptible.close();
    });
  });
}
