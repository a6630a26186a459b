import { expect, test } from 'vitest';
import { everythingIn, succeed } from '../dstream/drill.ts';
import { newCluster, oldCluster, s3 } from '../rig/index.ts';
import { feed, ONE_FILE_A_BATCH, range, row, runSteps } from './queries.ts';

const placesIn = (folder: string) => ({
  checkpoint: `${folder}/out/_checkpoint`,
  input: `${folder}/in`,
  output: `${folder}/out`,
});

test('a stateful query with its checkpoint in its output is backed up, brought over, rewound, put back and resumed', async () => {
  const old = placesIn(`${oldCluster.home}/whole-job`);
  const [moved, again] = ['whole-job', 'whole-job-again'].map((name) => placesIn(`${newCluster.home}/${name}`));
  const query = { shape: 'distinct', options: ONE_FILE_A_BATCH, read: true } as const;
  await feed(oldCluster, old.input, range(0, 5), { repeats: true });
  await runSteps([{ ...query, ...old }], { cluster: oldCluster });
  const untouched = await everythingIn(oldCluster, old.output);
  const bringTo = ({ checkpoint, input, output }) =>
    succeed(
      'migrate',
      old.checkpoint,
      checkpoint,
      '--bring',
      `${old.input}=${input}`,
      '--bring',
      `${old.output}=${output}`,
    );

  const repository = `s3://${s3.bucket}/whole-job`;
  await succeed('backup', old.checkpoint, repository);
  await bringTo(moved);
  const filesThere = async () => {
    const { entries, hashes } = await everythingIn(newCluster, moved.checkpoint);
    return { hashes, entries: entries.filter(({ type }) => type === 'FILE') };
  };
  const arrived = await filesThere();
  const { keptAt, sink } = await succeed('rewind', moved.checkpoint, '--sink', moved.output, '--to-batch', '1');
  expect(sink.unlogged).not.toEqual([]);
  await succeed('undo', keptAt);
  expect(await filesThere()).toEqual(arrived);

  // A second copy is restored from the backup into its output, and stays rewound.
  await bringTo(again);
  const flags = ['--replace', '--map', `${old.input}=${again.input}`, '--sink', again.output, '--rewind-sink'];
  await succeed('restore', repository, again.checkpoint, ...flags);
  await succeed('rewind', again.checkpoint, '--sink', again.output, '--to-batch', '2');
  expect(await everythingIn(oldCluster, old.output)).toEqual(untouched);

  for (const { input } of [moved, again]) await feed(newCluster, input, range(5, 7), { repeats: true });
  const outcomes = await runSteps(
    [moved, again].map((places) => ({ ...query, ...places })),
    { cluster: newCluster },
  );
  const rows = range(0, 7).map(row);
  expect(outcomes).toMatchObject([
    { batches: range(5, 7), rows },
    { batches: range(3, 7), rows },
  ]);
});
