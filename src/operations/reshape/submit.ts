// Runs the program of spark/ with the user's spark-submit, and reads what it tells.
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Measurement } from '../../checkpoint/query/reshape/measurements.ts';
import type { RowMove } from '../../checkpoint/query/reshape/plan.ts';
import { parseJson } from '../../formats/query/log-text.ts';
import type { Session } from '../../pipeline/session.ts';
import { startProgram } from '../../stores/hdfs/command/program.ts';
import { CkptError } from '../../support/errors.ts';
import { sum } from '../../support/units.ts';
import type { Installation } from './installation.ts';

export interface SubmitOptions {
  /** The Spark that moves a query's state; else `SPARK_HOME`. */
  sparkHome?: string;
  /** Where that Spark runs, such as `yarn`. By default on this machine alone. */
  master?: string;
  /** Settings for it, such as `spark.executor.memory`. */
  sparkConf?: Readonly<Record<string, string>>;
}

type Event = Measurement | { event: 'tasks'; done: number } | { event: 'failed'; errors: string[] };

const MARK = 'ckpt ';
const ON_THIS_MACHINE = {
  'spark.ui.enabled': 'false',
  'spark.driver.host': '127.0.0.1',
  'spark.driver.bindAddress': '127.0.0.1',
  // A cluster's defaults may name a folder on an HDFS that is out of reach.
  'spark.eventLog.enabled': 'false',
};
const REQUIRED = {
  // Two attempts at one task would write into one folder.
  'spark.speculation': 'false',
  // It would skip a damaged snapshot in silence.
  'spark.sql.streaming.stateStore.autoSnapshotRepair.enabled': 'false',
  'spark.sql.streaming.stateStore.commitValidation.enabled': 'false',
};

export function isLocal(master = 'local'): boolean {
  return /^local(\[.*\])?$/.test(master);
}

/** Each store is read twice, written, and read back. */
function tasksOf({ stores, versions }: RowMove): number {
  return versions.length * sum(stores.map(({ from, to }) => (from === to ? 3 * from : 2 * (from + to))));
}

function failure(errors: readonly string[], stderr: string): CkptError {
  const printed = stderr.split('\n').filter((line) => /^\S/.test(line));
  const cause = errors.at(-1) ?? printed.findLast((line) => /error|exception/i.test(line)) ?? printed.at(-1);
  const advice = /OutOfMemory/.test(errors.join() + stderr)
    ? 'The default store holds a whole partition on the heap. Give --spark-conf spark.driver.memory=8g, or with --master spark.executor.memory.'
    : 'With --verbose, all of Spark’s log is shown.';
  return new CkptError('failed', `Spark failed to move the state: ${cause?.split('\n', 1)[0] ?? 'it was killed'}`, {
    hint: `The checkpoint is as it was. ${advice}`,
  });
}

export interface Submission {
  spark: Installation;
  jar: string;
  plan: object;
  rows: RowMove;
  /** On this machine. */
  scratch: string;
}

export async function submit(
  session: Session,
  { master, sparkConf }: SubmitOptions,
  submission: Submission,
): Promise<Measurement[]> {
  const { spark, jar, plan, rows, scratch } = submission;
  const conf = {
    ...(isLocal(master) && { ...ON_THIS_MACHINE, 'spark.local.dir': scratch }),
    ...sparkConf,
    ...REQUIRED,
  };
  const args = [
    ...['--master', master ?? 'local[*]', '--deploy-mode', 'client', '--name', 'ckpt: move state'],
    ...Object.entries(conf).flatMap(([name, value]) => ['--conf', `${name}=${value}`]),
    ...['--class', 'ckpt.Reshape', jar],
  ];
  session.progress({ phase: 'Starting Spark' });
  const running = await startProgram(join(spark.home, 'bin/spark-submit'), args, session.options, {
    SPARK_HOME: spark.home,
  });
  // The input stays open: the program ends when it closes.
  running.stdin.write(`${JSON.stringify(plan)}\n`);
  createInterface({ input: running.stderr }).on('line', (line) => session.log(line));

  const measurements: Measurement[] = [];
  let errors: string[] = [];
  createInterface({ input: running.stdout }).on('line', (line) => {
    const told = line.startsWith(MARK) ? (parseJson(line.slice(MARK.length)) as Event | undefined) : undefined;
    if (!told) session.log(line);
    else if (told.event === 'failed') errors = told.errors;
    else if (told.event !== 'tasks') measurements.push(told);
    else {
      const phase =
        measurements.length < rows.stores.length * rows.versions.length ? 'Checking the state' : 'Moving the state';
      session.progress({ phase, tasks: told.done, totalTasks: Math.max(told.done, tasksOf(rows)) });
    }
  });
  const { code, stderr } = await running.exited;
  if (code !== 0) throw failure(errors, stderr);
  return measurements;
}
