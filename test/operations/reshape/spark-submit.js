// Stands in for Spark, to show what ckpt does around it. Each new store is a copy of an old file, so its rows are wrong.
import { appendFileSync, copyFileSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { createInterface } from 'node:readline';

const args = process.argv.slice(2);
const { STAND_IN_FAULT: fault, STAND_IN_LOG: log } = process.env;
const tell = (event) => process.stdout.write(`ckpt ${JSON.stringify(event)}\n`);

function write({ operator, name, to }, version, plan) {
  const folderOf = ({ checkpoint }, partition) =>
    `${checkpoint.replace(/^file:(\/\/)?/, '')}/state/${operator}/${partition}/${name === 'default' ? '' : name}`;
  const old = folderOf(plan.from, 0);
  const deltas = readdirSync(old).filter((file) => file.endsWith('.delta'));
  for (let partition = 0; partition < to; partition++) {
    const folder = folderOf(plan.to, partition);
    mkdirSync(folder, { recursive: true });
    // As with Spark, two runs do not write the same bytes.
    const sample = deltas[Number(process.env.STAND_IN_RUN ?? 0) % deltas.length];
    copyFileSync(`${old}/${sample}`, `${folder}/${version}.${version === plan.versions[0] ? 'snapshot' : 'delta'}`);
  }
}

function run(plan) {
  appendFileSync(log, `${JSON.stringify({ args, plan, pid: process.pid })}\n`);
  if (fault === 'hangs') return;
  if (fault === 'fails') {
    tell({
      event: 'failed',
      errors: ['SparkException: Job aborted', 'java.io.IOException: No space left\n\tat Writer'],
    });
    return 1;
  }
  if (fault === 'does not start') {
    process.stderr.write('Exception in thread "main" SparkException: Could not parse Master URL\n\tat Main\n');
    return 1;
  }
  for (const event of fault === 'ends early' ? ['read'] : ['read', 'read back']) {
    for (const version of plan.versions) {
      for (const store of plan.stores) {
        if (event === 'read back') write(store, version, plan);
        const measured = { event, operator: store.operator, store: store.name, version, rows: 7, digest: 'ab' };
        const wrong =
          event === (process.env.STAND_IN_AT ?? 'read') ? JSON.parse(fault?.startsWith('{') ? fault : '{}') : {};
        tell({ event: 'tasks', done: 1 });
        tell({ ...measured, misplaced: 0, rival: null, ...wrong });
      }
    }
  }
  return 0;
}

if (args[0] === 'scala.tools.nsc.Main') writeFileSync(args[args.indexOf('-d') + 1], '');
else {
  createInterface({ input: process.stdin })
    .on('close', () => process.exit(1))
    .once('line', (line) => {
      const code = run(JSON.parse(line));
      if (code !== undefined) process.stdout.write('', () => process.exit(code));
    });
}
