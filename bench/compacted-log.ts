// Migrates a query whose file source has seen a million files: npm run bench -- compacted-log [ENTRIES]
import { closeSync, cpSync, openSync, readFileSync, rmSync, statSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { formatBytes } from '../src/support/units.ts';
import { ROOT } from '../test/helpers/cli.ts';
import { inScratch, measureCkpt, medianOf, printTable, settleDisk } from './measure.ts';

const OLD = 'hdfs://ip-172-31-45-105.ec2.internal:8020';
const NEW = 'hdfs://new-master:8020';
const COMPACTED = 'sources/0/9.compact';

const LAYOUTS: Record<string, (index: number) => string> = {
  'one folder': () => 'events',
  '1,000 files a partition': (index) => `events/día=${Math.floor(index / 1000)}%20h`,
  'a folder for each file': (index) => `events/device-${index}`,
};

function writeLog(path: string, entries: number, folderOf: (index: number) => string): void {
  const file = openSync(path, 'w');
  writeSync(file, 'v1');
  for (let start = 0; start < entries; start += 10_000) {
    const lines = Array.from({ length: Math.min(10_000, entries - start) }, (_, offset) => {
      const index = start + offset;
      const uri = `${OLD}/user/hadoop/${folderOf(index)}/part%20${index}-6873c19f-9b17-472c-a12b-8d20cefe163f.json`;
      return `\n{"path":"${uri}","timestamp":${1_700_000_000_000 + index},"batchId":${Math.floor((10 * index) / entries)}}`;
    });
    writeSync(file, lines.join(''));
  }
  closeSync(file);
}

function assertMapped(path: string, entries: number): void {
  const log = readFileSync(path);
  let mapped = 0;
  for (let at = log.indexOf(NEW); at >= 0; at = log.indexOf(NEW, at + 1)) mapped++;
  if (mapped !== entries || log.includes(OLD)) throw new Error(`${mapped} of ${entries} entries were mapped`);
}

export default async ([size = '1000000']: string[]) => {
  const entries = Number(size);
  const rows: string[][] = [];
  for (const [layout, folderOf] of Object.entries(LAYOUTS)) {
    await inScratch(async (folder) => {
      const [source, destination] = [join(folder, 'checkpoint'), join(folder, 'migrated')];
      cpSync(join(ROOT, 'sample-checkpoints/structured-files'), source, { recursive: true });
      writeLog(join(source, COMPACTED), entries, folderOf);
      const { seconds, cpuSeconds, peakMiB } = await medianOf(3, async () => {
        rmSync(destination, { recursive: true, force: true });
        settleDisk();
        const measured = await measureCkpt(['migrate', source, destination, '--as', `${NEW}/checkpoint`, '--quiet']);
        assertMapped(join(destination, COMPACTED), entries);
        return measured;
      });
      const bytes = formatBytes(statSync(join(source, COMPACTED)).size);
      rows.push([layout, bytes, seconds.toFixed(1), cpuSeconds.toFixed(1), peakMiB.toFixed(0)]);
    });
  }
  const header = ['Input layout', 'Log', 'Seconds', 'CPU seconds', 'Peak MiB'];
  printTable(`ckpt migrate, a compacted log of ${entries.toLocaleString('en')} entries`, header, rows);
};
