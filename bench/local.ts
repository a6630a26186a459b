import { randomFillSync } from 'node:crypto';
import { closeSync, cpSync, mkdirSync, openSync, rmSync, writeSync } from 'node:fs';
import { ROOT } from '../test/helpers/cli.ts';
import { inScratch, measureCkpt, medianOf, printTable, settleDisk, type Measurement } from './measure.ts';

const MIB = 2 ** 20;
const NEW = 'hdfs://new-master:8020/checkpoint';
const sample = (name: string) => `${ROOT}sample-checkpoints/${name}`;

function writeRandom(path: string, bytes: number) {
  const file = openSync(path, 'w');
  const block = Buffer.alloc(MIB);
  for (let left = bytes; left > 0; left -= MIB) writeSync(file, randomFillSync(block), 0, Math.min(left, MIB));
  closeSync(file);
}

/** Start-up on the samples, memory on large files, and incremental backups; all on the local disk. */
export default async function local() {
  const rows: string[][] = [];
  const note = (what: string, { seconds, peakMiB }: Measurement) => {
    rows.push([what, seconds.toFixed(2), peakMiB.toFixed(0)]);
    return seconds;
  };
  await inScratch(async (folder) => {
    for (const name of ['pyspark-stateful', 'scala-files']) {
      note(`inspect ${name}`, await medianOf(9, () => measureCkpt(['inspect', sample(name)])));
      const migrate = (run: number) => measureCkpt(['migrate', sample(name), `${folder}/${name}-${run}`, '--as', NEW]);
      note(`migrate ${name}`, await medianOf(9, migrate));
    }

    const tree = `${folder}/tree`;
    cpSync(sample('pyspark-stateful'), tree, { recursive: true });
    mkdirSync(`${tree}/bulk`);
    const part = Math.ceil((1024 * MIB) / 100);
    for (let index = 0; index < 100; index++) writeRandom(`${tree}/bulk/${index}`, part);
    settleDisk();
    const first = note('first backup, 1 GiB in 100 files', await measureCkpt(['backup', tree, `${folder}/repository`]));
    const again = await medianOf(3, (run) => {
      writeRandom(`${tree}/bulk/${run}`, part);
      settleDisk();
      return measureCkpt(['backup', tree, `${folder}/repository`]);
    });
    note(`next backup, 1% changed (${((100 * again.seconds) / first).toFixed(0)}% of the first one's time)`, again);
    note('restore of it', await measureCkpt(['restore', `${folder}/repository`, `${folder}/restored`, '--as', NEW]));
    for (const path of [`${tree}/bulk`, `${folder}/repository`, `${folder}/restored`])
      rmSync(path, { recursive: true });

    writeRandom(`${tree}/large`, 1024 * MIB);
    settleDisk();
    note('copy with one file of 1 GiB', await measureCkpt(['copy', tree, `${folder}/copy`]));
    note('the same into a .tar', await measureCkpt(['copy', tree, `${folder}/copy.tar`]));
  });
  printTable('On the local disk', ['Run', 'Seconds', 'Peak MiB'], rows);
}
