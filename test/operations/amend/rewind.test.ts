import { dirname } from 'node:path';
import { expect, test } from 'vitest';
import { backup, inspect, rewind, rewrite, undo } from '../../../src/index.ts';
import { localQuery } from '../../checkpoint/query/folders.ts';
import { ckptHere } from '../../helpers/in-process.ts';
import { skipPauses } from '../../helpers/clock.ts';
import { copyOfSample } from '../../helpers/samples.ts';
import { fingerprint, scratch, writeFiles } from '../../helpers/scratch.ts';
import { hintWorks } from '../../hints/follow.ts';
import { setFaults, useFaultyStores } from '../../pipeline/faulty-stores.ts';
import { pathsLike } from '../sample.ts';

useFaultyStores();
skipPauses();

const withoutSidecars = (folder: string) =>
  Object.entries(fingerprint(folder)).filter(([path]) => !path.endsWith('.crc'));

test('a query and its sink go back past a compaction, and the printed commands undo it', async () => {
  const { checkpoint, output } = await localQuery(scratch());
  const before = [checkpoint, output].map(fingerprint);
  const { targets } = await rewind({ location: checkpoint, sink: output });
  expect(targets.map(({ batch }) => batch)).toEqual([0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11]);
  const request = ['rewind', checkpoint, '--sink', output, '--before', targets[7].time];
  const { json: planned } = await ckptHere([...request, '--dry-run', '--json']);
  expect([planned.batch, planned.sink.unlogged.length, [checkpoint, output].map(fingerprint)]).toEqual([7, 4, before]);

  const { stdout } = await ckptHere(request);
  expect(await inspect({ location: checkpoint, sink: output, deep: true })).toMatchObject({
    resumable: true,
    nextBatch: 8,
    sink: { lastBatch: 7, unloggedFiles: 4 },
  });
  expect(pathsLike(/\/(9|1\d)(\.\w+)?$/, checkpoint)).toEqual([]);
  for (const [, originals] of stdout.matchAll(/ckpt undo (\S+)/g))
    expect((await ckptHere(['undo', originals, '--json'])).code).toBe(0);
  expect([checkpoint, output].map(fingerprint)).toEqual(before);
});

test.for([
  'structured-4-changelog',
  'structured-4-join',
  'structured-rocksdb',
  'structured-join',
  'structured-union',
  'pyspark-stateful',
  'scala-kafka',
])('%s is whole at each batch that is listed', async (sample) => {
  const { targets } = await rewind({ location: copyOfSample(sample) });
  expect(targets.length).toBeGreaterThan(1);
  for (const { batch } of targets) {
    const location = copyOfSample(sample);
    expect(await rewind({ location, toBatch: batch })).toMatchObject({ status: 'done', batch });
    expect((await inspect({ location, deep: true })).resumable).toBe(true);
  }
});

test('a batch out of reach is refused, and so is an undo once the job has run', async () => {
  const location = copyOfSample('structured-kafka');
  await expect(rewind({ location, toBatch: 6, force: true })).rejects.toMatchObject({ code: 'refused' });
  const { keptAt } = await rewind({ location, toBatch: 2 });
  await expect(undo({ originals: keptAt })).resolves.toMatchObject({ status: 'done' });
  const { keptAt: originals } = await rewind({ location, toBatch: 2 });
  writeFiles(location, { 'offsets/3': 'v1 of another run' });
  await expect(undo({ originals })).rejects.toMatchObject({ code: 'refused' });
});

test('after a kill at any step, the job looks unfinished or whole, and a rerun ends as if there had been none', async () => {
  const fresh = async () => {
    setFaults();
    const { checkpoint: location, output: sink } = await localQuery(scratch());
    return { location, sink, toBatch: 9 };
  };
  const namesIn = ({ location, sink }) =>
    [location, sink].map((folder) => withoutSidecars(folder).map(([path]) => path));
  const clean = await fresh();
  await rewind(clean);
  for (let at = 1; ; at += 7) {
    const request = await fresh();
    setFaults({ at, kind: 'crash' });
    if (await rewind(request).catch(() => undefined)) break;
    setFaults();
    const { resumable, nextBatch, findings } = await inspect(request);
    if (resumable) expect([10, 12]).toContain(nextBatch);
    else expect(findings.map(({ code }) => code)).toContain('incomplete-copy');
    expect((await rewind(request)).status, `after step ${at}`).toBe('done');
    expect(namesIn(request)).toEqual(namesIn(clean));
  }
});

hintWorks('replayed-output', 'the file sink was not named', async () => {
  const { checkpoint, output } = await localQuery(scratch());
  return { args: ['rewind', checkpoint, '--to-batch', '9', '--dry-run'], fill: { OUTPUT: output } };
});

hintWorks('sink-ahead', 'a backup is older than the sink', async () => {
  const { checkpoint, output } = await localQuery(scratch());
  await rewind({ location: checkpoint, toBatch: 8 });
  const repository = `${dirname(checkpoint)}/backups`;
  await backup({ source: checkpoint, repository });
  return {
    args: ['restore', repository, checkpoint, '--replace', '--sink', output],
    check: async () => expect((await inspect({ location: output })).lastBatch).toBe(8),
  };
});

test.for(['pyspark-stateful', 'file-sink'])('a rewrite of %s is undone too', async (sample) => {
  const location = copyOfSample(sample);
  const before = fingerprint(location);
  await undo({ originals: (await rewrite({ location, force: true })).keptAt });
  expect(fingerprint(location)).toEqual(before);
});
