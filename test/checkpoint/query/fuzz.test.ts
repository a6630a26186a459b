import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { CheckpointKind } from '../../../src/checkpoint/kinds/checkpoint.ts';
import { structured } from '../../../src/checkpoint/query/index.ts';
import { fileSink } from '../../../src/checkpoint/sink/index.ts';
import { samplePath } from '../../helpers/samples.ts';
import { codesOf, listed, NEW, OLD, textOf } from './folders.ts';

const mutation = fc.record({
  file: fc.nat(),
  at: fc.nat(),
  removed: fc.constantFrom(0, 1, 7, Infinity),
  inserted: fc.oneof(
    fc.uint8Array({ maxLength: 3 }).map((bytes) => Buffer.from(bytes)),
    fc.constantFrom('\n', '"', '\\', '%', '/', '{', ']', '-', '999999999999', 'null').map((text) => Buffer.from(text)),
  ),
});

test.each<[string, CheckpointKind]>([
  ['structured-join', structured],
  ['structured-4-changelog', structured],
  ['structured-4-join', structured],
  ['file-sink', fileSink],
])('any damage to %s ends in findings, and no old address passes unreported', async (name, kind) => {
  const listing = await listed(samplePath(name));
  const contents = await listing.readAll(
    listing.files.map(({ path }) => path),
    2 ** 20,
  );
  const sound = listing.edit({ hold: contents });
  const paths = [...contents.keys()].filter((path) => !/\.(parquet|delta|sst)$/.test(path));

  const property = fc.asyncProperty(mutation, async ({ file, at, removed, inserted }) => {
    const path = paths[file % paths.length];
    const bytes = contents.get(path)!;
    const start = at % bytes.length;
    const damaged = Buffer.concat([bytes.subarray(0, start), inserted, bytes.subarray(start + removed)]);
    const checkpoint = await kind.pin(sound.edit({ hold: new Map([[path, damaged]]) }), { live: false });
    const before = await checkpoint.inspect({ deep: true });
    const rewritten = await checkpoint.rewrite({ address: `${NEW}/moved`, origin: `${OLD}/c` });
    const after = await (await kind.pin(rewritten.snapshot, { live: false })).inspect({ at: `${NEW}/moved` });

    const text = await textOf(rewritten.snapshot, path);
    if (rewritten.snapshot.isReplaced(path)) expect(Buffer.byteLength(text)).toBe(rewritten.snapshot.entry(path)?.size);
    if (text.includes(`"${OLD}/`)) {
      expect([
        ...codesOf(before),
        ...codesOf(rewritten),
        ...codesOf(rewritten, 'warning'),
        ...codesOf(after),
      ]).not.toEqual([]);
    }
  });
  await fc.assert(property, { seed: 7, numRuns: Number(process.env.CKPT_FUZZ_RUNS ?? 100) });
});
