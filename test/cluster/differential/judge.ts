import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { renderInspection } from '../../../src/cli/render/inspect.ts';
import { CkptError, inspect, type Finding } from '../../../src/index.ts';
import { hasOutputFolder, pathsOf, type Case } from './case.ts';
import { Operator } from './operator.ts';
import { outcomeOf, record, without, type Outcome, type Recorded } from './spark/outcome.ts';
import type { Spark } from './spark/spark.ts';
import { mapPaths, world, type Paths } from './world.ts';

export type Ruling = 'agrees' | 'cannot tell, and says so' | 'wrong "Resumable"' | 'false alarm';

interface Verdict {
  /** The first command that blocked, if one did. */
  blockedBy?: 'the move' | 'inspect' | 'inspect --deep';
  /** The line with which `inspect --deep` begins, and the proviso with which the move ended. */
  line: string;
  findings: Pick<Finding, 'severity' | 'code' | 'message'>[];
}

export interface Judgement extends Outcome, Verdict {
  ruling: Ruling;
}

const asFinding = ({ code, message }: CkptError) => ({ severity: 'error', code, message }) as Finding;

async function verdictAt(paths: Paths, { job, objections, findings, assumptions }: Operator): Promise<Verdict> {
  const { checkpoint, output } = mapPaths(paths, world.qualified);
  const options = { location: checkpoint, at: checkpoint, sink: hasOutputFolder(job) ? output : undefined };
  const blocker = (command: Verdict['blockedBy']) => (objections.length > 0 ? 'the move' : command);
  try {
    const deep = await inspect({ ...options, deep: true });
    const onlyDeep = !deep.resumable && (await inspect(options)).resumable;
    const text = stripVTControlCharacters(renderInspection(deep, false).join('\n'));
    return {
      blockedBy: blocker(deep.resumable ? undefined : onlyDeep ? 'inspect --deep' : 'inspect'),
      line: [text.split(/\s*Next: /)[0].replace(/\s+/g, ' '), ...assumptions].join('; '),
      findings: [...objections, ...findings, ...deep.findings],
    };
  } catch (error) {
    if (!(error instanceof CkptError)) throw error;
    return { blockedBy: blocker('inspect'), line: error.message, findings: [...objections, asFinding(error)] };
  }
}

function rule(verdict: Verdict, { spark }: Outcome, untellable?: RegExp): Ruling {
  if (verdict.blockedBy) return spark === 'exact' ? 'false alarm' : 'agrees';
  if (spark === 'exact') return 'agrees';
  return untellable?.test(verdict.line) ? 'cannot tell, and says so' : 'wrong "Resumable"';
}

function setUp({ job, damage, untellable }: Case, recorded: Recorded): RegExp | undefined {
  world.reset({ ...job, files: join(recorded.folder, 'stop') });
  return damage?.apply(mapPaths(pathsOf(job), world.local)) ?? untellable;
}

/** Damages and moves a copy of the job's recording, asks ckpt, and then lets Spark resume. */
export async function judge(spark: Spark, trial: Case, { remember = false } = {}): Promise<Judgement> {
  const { job, move } = trial;
  const recorded = await record(spark, job);
  const untellable = setUp(trial, recorded);
  const operator = new Operator(job, recorded, spark);
  let paths = pathsOf(job);
  try {
    paths = await move.carryOut(operator, mapPaths(paths, world.qualified));
  } catch (error) {
    if (!(error instanceof CkptError)) throw error;
    // Not even --force moves it. That is right only if Spark cannot use it where it lies either.
    operator.objections.push(asFinding(error));
    setUp(trial, recorded);
  }
  const verdict = await verdictAt(paths, operator);
  const expected = without(recorded.expected, trial.givesUp ?? []);
  const outcome = await outcomeOf(spark, job, paths, { ...recorded, expected }, remember);
  return { ...verdict, ...outcome, ruling: rule(verdict, outcome, untellable) };
}

export function explain({ spark, detail, line, blockedBy, findings }: Judgement): string {
  const notable = findings.filter(({ severity }) => severity !== 'info');
  return [
    `Spark: ${spark}${detail ? `: ${detail}` : ''}`,
    `ckpt: ${blockedBy ? `blocked by ${blockedBy}. ` : ''}${line}`,
    ...new Set(notable.map(({ severity, code, message }) => `  ${severity} ${code}: ${message}`)),
  ].join('\n');
}
