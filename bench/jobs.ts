// Many small jobs in one file, on the local disk: npm run bench -- jobs [COUNT]
import { writeFileSync } from 'node:fs';
import { ckpt, ckptReport, ROOT } from '../test/helpers/cli.ts';
import { writeFiles } from '../test/helpers/scratch.ts';
import { runBatch } from '../test/operations/jobs/model-query.js';
import { inScratch, measureCkpt, medianOf, printTable } from './measure.ts';

const BATCHES = 12;

/** Of every four jobs, one is a DStream job and three are a chain of queries. */
async function makeJobs(root: string, count: number) {
  const { migrate } = await import('../src/index.ts');
  for (let group = 0; group < count / 4; group++) {
    const folder = `${root}/group-${group}`;
    const map = [{ from: 'hdfs://ip-172-31-45-105.ec2.internal:8020', to: `file://${folder}` }];
    await migrate({ source: `${ROOT}sample-checkpoints/pyspark-stateful`, destination: `${folder}/words/ck`, map });
    for (let batch = 0; batch < BATCHES; batch++) {
      writeFiles(folder, { [`in/${batch}.txt`]: `row ${batch}\n` });
      ['in', 'q0/out', 'q1/out'].forEach((input, index) =>
        runBatch({
          checkpoint: `${folder}/q${index}/ck`,
          input: `${folder}/${input}`,
          sink: `${folder}/q${index}/out`,
        }),
      );
    }
  }
}

export default ([count = '200']: string[]) =>
  inScratch(async (folder) => {
    const [root, file] = [`${folder}/root`, `${folder}/jobs.yaml`];
    await makeJobs(root, Number(count));
    writeFileSync(file, (await ckpt(['jobs', 'init', root])).stdout);
    const { jobs } = await ckptReport(['jobs', 'check', file]);
    const rows = [];
    for (const args of [
      ['init', root],
      ['check', file],
    ]) {
      const { seconds, cpuSeconds, peakMiB } = await medianOf(3, () => measureCkpt(['jobs', ...args]));
      rows.push([`jobs ${args[0]}`, seconds.toFixed(1), cpuSeconds.toFixed(1), peakMiB.toFixed(0)]);
    }
    printTable(`${jobs.length} small jobs`, ['Run', 'Seconds', 'CPU seconds', 'Peak MiB'], rows);
  });
