// Prints what real Spark does with a damaged checkpoint. It needs no server:
// npx tsx test/cluster/dstream/observe-damage.ts pyspark|scala [DAMAGE_PATTERN]
import { cpSync, mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { DAMAGES } from '../../checkpoint/dstream/damages.ts';
import { startFeeder, workDirectory } from '../rig/index.ts';
import { JOBS, RECEIVER_LOG, TotalsJob, type Totals } from './totals-job.ts';

const [kind, pattern = ''] = process.argv.slice(2);
const directory = workDirectory('damage');
const at = (name: string) => join(directory, name);
const feeder = await startFeeder();
const BATCH_SECONDS = '4';
// Enough words that every part of the state holds some.
const WORDS = 'a b c d e f g h';

const options =
  kind === 'scala'
    ? { job: JOBS.files, args: [at('checkpoint'), at('in'), at('out/totals'), BATCH_SECONDS] }
    : {
        job: JOBS.stateful,
        args: [at('checkpoint'), feeder.host, String(feeder.port), at('out/totals'), BATCH_SECONDS],
        conf: RECEIVER_LOG,
      };

function send(line: string): void {
  if (kind !== 'scala') return feeder.send(line);
  writeFileSync(at('upload'), line);
  renameSync(at('upload'), at(`in/${Date.now()}`));
}

/** Runs the job as the samples' was run; returns the totals that a resumed job owes. */
async function recordPristine(): Promise<Totals> {
  mkdirSync(at('in'));
  const job = await TotalsJob.submit(options);
  await job.started();
  send(WORDS);
  await job.totalsAfter('a');
  send(`${WORDS} pear`);
  const totals = await job.totalsAfter('pear');
  await (kind === 'scala' ? job.kill() : job.killWithLineInLog(feeder, 'plum'));
  // Without its sidecars the copy behaves as on HDFS.
  cpSync(at('checkpoint'), at('pristine'), { recursive: true, filter: (path) => !path.endsWith('.crc') });
  return kind === 'scala' ? totals : { ...totals, plum: 1 };
}

async function observe(expected: Totals): Promise<string> {
  const job = await TotalsJob.submit(options);
  const outcome = await job.process.waitFor(() => job.batches()[3]).catch(() => undefined);
  await job.kill();
  const loaded = job.loadedGeneration();
  const start = loaded ? `loads ${basename(loaded)}` : 'loads nothing';
  const errors = job.process.log().matchAll(/^(?!\s).*?((?:\w+\.)+\w+(?:Exception|Error)\b.*)/gm);
  const causes = [...new Set([...errors].map(([, error]) => `\n    ${error!.slice(0, 200)}`))].slice(0, 3).join('');
  if (!outcome) return `${start}, FAILS${causes}`;
  const exact = isDeepStrictEqual(outcome.totals, expected);
  return `${start}, ${exact ? 'exact totals' : `WRONG TOTALS ${JSON.stringify(outcome.totals)}`}${causes}`;
}

const expected = await recordPristine();
for (const [name, damage] of Object.entries(DAMAGES).filter(([name]) => new RegExp(pattern).test(name))) {
  for (const folder of ['checkpoint', 'out']) rmSync(at(folder), { recursive: true, force: true });
  cpSync(at('pristine'), at('checkpoint'), { recursive: true });
  damage(at('checkpoint'));
  console.log(`${name}: ${await observe(expected)}`);
}
await feeder.close();
