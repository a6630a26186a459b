import { cpSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, vi } from 'vitest';
import { backup, migrate } from '../../src/index.ts';
import { editFile } from '../checkpoint/query/folders.ts';
import { ckptHere } from '../helpers/in-process.ts';
import { skipPauses } from '../helpers/clock.ts';
import { copyOfSample, samplePath } from '../helpers/samples.ts';
import { scratch, writeFiles } from '../helpers/scratch.ts';
import { NEW, OLD_NAMENODE, source as STATEFUL } from '../operations/sample.ts';
import { keepWriting } from '../operations/stop/fixtures.ts';
import { setFaults, useFaultyStores } from '../pipeline/faulty-stores.ts';
import { hintWorks } from './follow.ts';
import { alterLargest, fresh } from './situations.ts';

useFaultyStores();
skipPauses();
afterEach(() => vi.useRealTimers());
const inAnHour = () => vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 3_600_000, shouldAdvanceTime: true });

async function backedUp() {
  const [source, repository] = [copyOfSample('structured-kafka'), fresh()];
  return { source, repository, first: await backup({ source, repository }) };
}

const startAfresh = (query: string) => editFile(`${query}/metadata`, (text) => text.replace(/"\w{8}-/, '"00000000-'));

hintWorks('not-a-checkpoint', 'a repository is taken for a checkpoint', async () => ({
  args: ['inspect', (await backedUp()).repository],
  after: 'printed',
}));

hintWorks('occupied', 'the destination holds a checkpoint', () => ({
  args: ['migrate', STATEFUL, copyOfSample('scala-kafka'), '--as', NEW],
}));

hintWorks('stale-backup', 'the scheduled backup has stopped', async () => {
  const { repository } = await backedUp();
  inAnHour();
  return { args: ['backups', repository, '--max-age', '10m'] };
});

hintWorks('stalled-job', 'the job has died', async () => {
  const { source, repository } = await backedUp();
  inAnHour();
  await backup({ source, repository });
  const step = async () => {
    for (const [from, to] of [
      ['offsets/5', 'offsets/6'],
      ['commits/5', 'commits/6'],
      ['state/0/0/6.delta', 'state/0/0/7.delta'],
      ['state/0/1/6.delta', 'state/0/1/7.delta'],
    ]) {
      cpSync(join(source, from), join(source, to));
      utimesSync(join(source, to), new Date(), new Date());
    }
    await backup({ source, repository });
  };
  return { args: ['backups', repository, '--max-stall', '15m'], byHand: { says: /job .* still run/, step } };
});

hintWorks('damaged-backup', 'an object has been altered', async () => {
  const { repository } = await backedUp();
  alterLargest(join(repository, 'objects'));
  return { args: ['verify', repository] };
});

hintWorks('damaged-backup', 'a manifest is torn', async () => {
  const { source, repository } = await backedUp();
  alterLargest(join(repository, 'backups'));
  await backup({ source, repository });
  return { args: ['verify', repository] };
});

hintWorks('new-history', 'the job was meant to start afresh', async () => {
  const { source, repository } = await backedUp();
  startAfresh(source);
  return { args: ['backup', source, repository], after: ['restore', repository, fresh(), '--exact'] };
});

hintWorks('refused', 'restore must be told which history', async () => {
  const { source, repository, first } = await backedUp();
  startAfresh(source);
  await backup({ source, repository });
  return {
    args: ['restore', repository, fresh()],
    choose: new RegExp(first.history!),
    check: ({ id }) => expect(id).toBe(first.id),
  };
});

hintWorks('missing-state', 'a query has dropped its stateful operator', async () => {
  const { source, repository } = await backedUp();
  rmSync(join(source, 'state'), { recursive: true });
  return { args: ['backup', source, repository], about: /backup/ };
});

hintWorks('other-source', 'a second job was backed up by mistake', async () => {
  const [{ repository }, source] = [await backedUp(), copyOfSample('scala-kafka')];
  const byHand = { says: /another repository/, step: () => undefined };
  return { args: ['backup', source, repository], byHand, after: ['backup', source, fresh()] };
});

/** A copy into an empty folder that is killed before its offsets. */
async function halfCopied() {
  const args = ['copy', samplePath('structured-files'), scratch()];
  const before = ({ method, path }) =>
    void (method === 'write' && path.includes('/offsets/') && setFaults({ at: 1, kind: 'crash' }));
  setFaults({ before });
  expect((await ckptHere(args)).code).toBe(1);
  setFaults();
  return args;
}

hintWorks('incomplete-copy', 'a copy was killed', async () => {
  const args = await halfCopied();
  return { args: ['inspect', args[2]] };
});

hintWorks('refused', 'an interrupted rewrite is run again with other flags', async () => {
  const location = copyOfSample('structured-files');
  const logged = `${OLD_NAMENODE}/user/hadoop/in put é/day 11 100% #é+[a%20b].txt`;
  const before = ({ method, path }) =>
    void (method === 'write' && path.includes('checkpoint/sources') && setFaults({ at: 1, kind: 'crash' }));
  setFaults({ before });
  const first = ['rewrite', location, '--as', NEW, '--leave', OLD_NAMENODE, '--map', `${logged}=/data/0`];
  expect((await ckptHere(first)).code).toBe(1);
  setFaults();
  return {
    args: ['rewrite', location, '--as', 'hdfs://third:8020/checkpoint'],
    after: 'printed',
  };
});

hintWorks('still-running', 'the destination is being written', () => {
  const destination = copyOfSample('scala-kafka');
  return {
    args: ['rewrite', destination, '--as', NEW],
    byHand: { says: /ckpt stop/, step: keepWriting(destination) },
  };
});

function node(hosts = '') {
  const cwd = writeFiles(scratch(), { hosts, 'core-site.xml': '<configuration/>' });
  return { cwd, flags: ['--master', '10.0.7.21', '--hosts-file', 'hosts', '--core-site', 'core-site.xml'] };
}

hintWorks('alias-not-applied', 'the node has not been set up', () => {
  const { cwd, flags } = node();
  const step = () => ckptHere(['alias', ...flags, '--apply'], { cwd });
  return { args: ['alias', ...flags, '--check'], cwd, byHand: { says: /--apply in place of --check/, step } };
});

hintWorks('alias-side-effect', 'the hosts file starts with a byte-order mark', () => {
  const { cwd, flags } = node('\ufeff127.0.0.1 localhost\n');
  const step = () => writeFileSync(join(cwd, 'hosts'), '127.0.0.1 localhost\n');
  return { args: ['alias', ...flags, '--apply'], cwd, byHand: { says: /plain ASCII/, step } };
});

hintWorks('alias-insufficient', 'the new NameNode has another port', () => {
  const { cwd, flags } = node();
  const step = async (hint: string) => {
    const [, destination] = /ckpt migrate \S+ (\S+)/.exec(hint)!;
    await migrate({ source: STATEFUL, destination: join(cwd, 'moved'), as: destination });
  };
  const [before, after] = [STATEFUL, 'moved'].map((folder) => ['alias', folder, ...flags, '--port', '9000']);
  return { args: before, after, cwd, byHand: { says: /ckpt migrate/, step } };
});
