import { expect, test } from 'vitest';
import { blockedBy, everythingIn, succeed } from '../dstream/drill.ts';
import { newCluster, oldCluster, s3 } from '../rig/index.ts';
import { feed, inputName, ONE_FILE_A_BATCH, range, row, runSteps } from './queries.ts';

const MONTH = 30 * 86_400_000;

const placesIn = (folder: string) => ({
  checkpoint: `${folder}/check point`,
  input: `${folder}/in 100% #é`,
  output: `${folder}/out 5% #ü/table=rows`,
});

test('a file source and its Parquet sink move to other paths on a second cluster, across two compactions', async () => {
  const old = placesIn(`${oldCluster.home}/structured-files`);
  const moved = placesIn(`${newCluster.home}/structured moved 流`);
  const query = { shape: 'copy', options: ONE_FILE_A_BATCH, read: true } as const;
  await feed(oldCluster, old.input, range(0, 12));
  for (const number of range(0, 3)) {
    const modificationtime = String(Date.now() - MONTH + number);
    await oldCluster.files.call('PUT', `${old.input}/${inputName(number)}`, { op: 'SETTIMES', modificationtime });
  }
  const [before] = await runSteps([{ ...query, ...old }], { cluster: oldCluster });
  expect(before).toMatchObject({ batches: range(0, 12), rows: range(0, 12).map(row) });
  const untouched = await everythingIn(oldCluster, old.checkpoint);

  const viaS3 = `s3://${s3.bucket}/structured-files/in`;
  await succeed('copy', '--plain', old.input, viaS3);
  await succeed('copy', '--plain', viaS3, moved.input);
  await succeed('migrate', old.output, moved.output);
  const { changes } = await succeed(
    'migrate',
    old.checkpoint,
    moved.checkpoint,
    '--map',
    `${old.input}=${moved.input}`,
  );
  expect(changes).toEqual([{ from: old.input, to: moved.input, count: 21 }]);
  expect(await everythingIn(oldCluster, old.checkpoint)).toEqual(untouched);
  const report = await succeed('inspect', moved.checkpoint, '--sink', moved.output);
  expect(report).toMatchObject({ resumable: true, nextBatch: 12, sink: { files: 12 } });
  expect(report.findings.map(({ severity, code }) => `${severity} ${code}`)).toEqual([
    'info input-mismatch',
    'info not-checked',
  ]);

  // The same move by other tools: plain copies, rewritten in place, and input whose times were not kept.
  const plain = placesIn(`${newCluster.home}/structured-plain`);
  await succeed('copy', '--plain', old.input, plain.input);
  for (const part of ['checkpoint', 'output'] as const) {
    await succeed('copy', old[part], plain[part]);
    expect(await blockedBy('inspect', plain[part])).toEqual(['foreign-reference']);
  }
  await succeed('rewrite', plain.output);
  await succeed('rewrite', plain.checkpoint, '--map', `${old.input}=${plain.input}`);
  expect((await succeed('rewrite', plain.checkpoint, '--map', `${old.input}=${plain.input}`)).changes).toEqual([]);
  await feed(newCluster, plain.input, range(0, 12));
  expect(await blockedBy('inspect', plain.checkpoint)).toEqual(['input-touched']);

  await feed(newCluster, moved.input, range(12, 21));
  const [readAtOnce, resumed, touched] = await runSteps(
    [
      { output: moved.output, read: true },
      { ...query, ...moved },
      { ...query, ...plain },
    ],
    { cluster: newCluster },
  );
  expect(readAtOnce).toEqual({ rows: range(0, 12).map(row), groups: ['even 50% #é', 'odd'] });
  expect(resumed).toMatchObject({ batches: range(12, 21), rows: range(0, 21).map(row) });
  expect(await newCluster.files.exists(`${moved.output}/_spark_metadata/19.compact`)).toBe(true);
  expect(await newCluster.files.exists(`${moved.checkpoint}/sources/0/19.compact`)).toBe(true);
  expect(touched.rows).toEqual([...range(0, 3), ...range(0, 12)].map(row).sort());
});
