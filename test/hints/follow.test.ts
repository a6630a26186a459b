import { rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { skipPauses } from '../helpers/clock.ts';
import { copyOfSample, samplePath } from '../helpers/samples.ts';
import { scratch, writeFiles } from '../helpers/scratch.ts';
import { expectHintToWork } from './follow.ts';

skipPauses();

function occupied() {
  const destination = writeFiles(join(scratch(), "it's taken"), { notes: 'mine' });
  return { destination, args: ['copy', samplePath('pyspark-stateful'), destination] };
}

test('a printed command is run', async () => {
  const args = ['inspect', dirname(copyOfSample('pyspark-stateful'))];
  await expectHintToWork('not-a-checkpoint', { args, after: 'printed' });
  await expect(expectHintToWork('not-a-checkpoint', { args })).rejects.toThrow('After following');
});

test('printed flags are added', async () => {
  const check = (report) => expect(report.keptAt).toContain("it's taken");
  await expectHintToWork('occupied', { args: occupied().args, check });
});

test('a step by hand must be in the hint, and must help', async () => {
  const { destination, args } = occupied();
  const follow = (says: RegExp, step: () => void) => expectHintToWork('occupied', { args, byHand: { says, step } });
  await expect(follow(/reboot/, () => undefined)).rejects.toThrow('reboot');
  await expect(follow(/./, () => undefined)).rejects.toThrow('After following');
  await follow(/./, () => rmSync(destination, { recursive: true }));
});
