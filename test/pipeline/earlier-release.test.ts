// Each fixture is a folder /data/jobs/NAME as release 0791c12 left it. A tar file keeps the times that its markers go by.
import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { inspect, migrate, rewind, undo } from '../../src/index.ts';
import { editFile } from '../checkpoint/query/folders.ts';
import { ROOT } from '../helpers/cli.ts';
import { skipPauses } from '../helpers/clock.ts';
import { samplePath } from '../helpers/samples.ts';
import { fingerprint, scratch } from '../helpers/scratch.ts';

skipPauses();

function unpack(name: string) {
  const folder = scratch();
  execFileSync('tar', ['-xzf', `${ROOT}test/fixtures/changes-0791c12/${name}.tgz`, '-C', folder]);
  const originalsOf = (own: string) =>
    `${folder}/${readdirSync(folder).find((each) => each.startsWith(`${own}.ckpt-originals-`))}`;
  return { folder, location: `${folder}/ck`, sink: `${folder}/out`, originalsOf };
}

const SAMPLES = ['structured-files', 'file-sink'].map((name) => fingerprint(samplePath(name)));

test.for(['rewound', 'killed'])('a rewind that was %s is undone, one folder at a time', async (name) => {
  const { location, sink, originalsOf } = unpack(name);
  const [ofCheckpoint, ofSink] = [originalsOf('ck'), originalsOf('out')];
  const { findings } = await undo({ originals: ofCheckpoint });
  expect(findings).toContainEqual(
    expect.objectContaining({ severity: 'warning', hint: expect.stringContaining('--sink') }),
  );
  await undo({ originals: ofSink });
  expect([location, sink].map(fingerprint)).toEqual(SAMPLES);
});

test('a rewind that was killed is finished, and can then be undone as a whole', async () => {
  const { location, sink } = unpack('killed');
  expect((await inspect({ location, sink })).findings.map(({ code }) => code)).toContain('incomplete-copy');
  const { keptAt } = await rewind({ location, sink, toBatch: 5 });
  expect(await inspect({ location, sink })).toMatchObject({ resumable: true, nextBatch: 6, sink: { lastBatch: 5 } });
  await undo({ originals: keptAt! });
  expect([location, sink].map(fingerprint)).toEqual(SAMPLES);
});

test.for(['new', 'beside'])('the precopy to %s is finished', async (name) => {
  const { folder, location: source } = unpack('precopied');
  for (const path of Object.keys(fingerprint(folder)).filter((each) => each.includes('_ckpt_incomplete')))
    editFile(`${folder}/${path}`, (text) => text.replace('/data/jobs/precopied', folder));
  const [destination, clean] = [`${folder}/${name}`, `${scratch()}/clean`];
  expect(await migrate({ source, destination })).toMatchObject({ status: 'done', keptAt: null });
  await migrate({ source, destination: clean });
  expect(fingerprint(destination)).toEqual(fingerprint(clean));
  expect(readdirSync(folder).filter((each) => each.startsWith(`.${name}`))).toEqual([]);
});
