// A grouped sum gets more partitions and RocksDB, on Spark 3.5.5 in local mode: npm run bench -- reshape [KEYS...]
import { readFileSync } from 'node:fs';
import { sparkEnvironment } from '../test/cluster/differential/state/queries.ts';
import { submit } from '../test/cluster/rig/index.ts';
import { ROOT } from '../test/helpers/cli.ts';
import { inScratch, measureCkpt, printTable, settleDisk } from './measure.ts';

const MEMORY = { 'spark.driver.memory': '4g' };
/** The children's peak would be the JVM's, so ckpt tells its own. */
const tellPeak = (file: string) =>
  `--import=data:text/javascript,${encodeURIComponent(
    `import { writeFileSync } from 'node:fs'; process.on('exit', () => writeFileSync(${JSON.stringify(file)}, String(process.resourceUsage().maxRSS)));`,
  )}`;

async function queryWith(keys: number, folder: string): Promise<string> {
  const job = `${ROOT}test/cluster/jobs/structured/many_keys.py`;
  const conf = { ...MEMORY, 'spark.sql.shuffle.partitions': 8 };
  const spark = await submit({ job, args: [`${folder}/${keys}`, String(keys)], conf, master: 'local[2]' });
  if ((await spark.exited) !== 0) throw new Error(spark.log());
  return `${folder}/${keys}/checkpoint`;
}

export default (args: string[]) =>
  inScratch(async (folder) => {
    const rows: string[][] = [];
    const flags = [
      '--partitions',
      '20',
      '--state-store',
      'rocksdb',
      '--spark-conf',
      ...Object.entries(MEMORY).map((pair) => pair.join('=')),
    ];
    // Without the rig's flags for short-lived JVMs. The first run compiles the program.
    const quiet = await sparkEnvironment('3.5.5');
    const env = {
      ...quiet,
      JDK_JAVA_OPTIONS: quiet.JDK_JAVA_OPTIONS.replace(/"-X[^"]*"/g, ''),
      XDG_CACHE_HOME: folder,
      NODE_OPTIONS: tellPeak(`${folder}/peak`),
    };
    for (const keys of [1000, ...(args.length > 0 ? args.map(Number) : [1e6, 1e7])]) {
      const checkpoint = await queryWith(keys, folder);
      settleDisk();
      const { seconds, cpuSeconds } = await measureCkpt(['migrate', checkpoint, `${checkpoint}-new`, ...flags], {
        env,
      });
      const peak = Number(readFileSync(`${folder}/peak`, 'utf8')) / 1024;
      rows.push([keys.toLocaleString('en'), seconds.toFixed(0), cpuSeconds.toFixed(0), peak.toFixed(0)]);
    }
    printTable('From 8 to 20 partitions and to RocksDB', ['Keys', 'Seconds', 'CPU seconds', "ckpt's peak MiB"], rows);
  });
