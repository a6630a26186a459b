// Holds `inspect --jar --spark-home --python` against what Spark does with that checkpoint and build.
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { inspect } from '../../../src/index.ts';
import type { BuildOptions } from '../../../src/operations/build.ts';
import { scratch, writeFiles } from '../../helpers/scratch.ts';
import { condaProgram } from '../rig/cache.ts';
import { run } from '../rig/process.ts';
import { sparkHome, type SparkVersion } from '../rig/spark-install.ts';
import { buildJob, submit } from '../rig/spark.ts';
import { python, python37 } from '../rig/tools.ts';
import { IS_WIDE } from '../../helpers/breadth.ts';

const JOBS = join(import.meta.dirname, '../jobs/upgrade');

interface Build {
  file: string;
  version: SparkVersion;
  edits: [string, string][];
}
const java = (...edits: Build['edits']): Build => ({ file: 'Build.java', version: '3.5.5', edits });
const scala = (...edits: Build['edits']): Build => ({ file: 'Build.scala', version: '3.5.5', edits });
const state = (...edits: Build['edits']): Build => ({ file: 'State.scala', version: '3.5.5', edits });
const on = (version: SparkVersion, build: Build): Build => ({ ...build, version });
const member = (text: string): [string, string] => ['int weight = 1;', `int weight = 1; ${text}`];
const UID = member('private static final long serialVersionUID = 7;');

const OLD = {
  java: java(),
  declared: java(UID),
  scala: scala(),
  state: state(),
  two: on('2.4.5', java()),
  four: on('4.3.0', java()),
};
type Outcome = 'runs' | 'fails';

const ALL_PAIRS: [what: string, old: keyof typeof OLD, Build, Outcome][] = [
  ['Java, compiled again', 'java', java(['import', '\nimport']), 'runs'],
  ['a changed body', 'java', java(['trim()', 'toLowerCase()']), 'runs'],
  ['a private method added', 'java', java(member('private void reset() {}')), 'runs'],
  ['a public method added', 'java', java(member('public void reset() {}')), 'fails'],
  ['a field added', 'java', java(member('String note;')), 'fails'],
  ['a private transient field added', 'java', java(member('private transient String note;')), 'runs'],
  ['a Java lambda added', 'java', java(['trim())', 'trim()).filter(line -> !line.isEmpty())']), 'runs'],
  [
    'a Java lambda moved',
    'java',
    java(['cleaned(lines).', 'lines.map(line -> line.trim()).'], ['lines.map(line -> line.trim());', 'lines;']),
    'fails',
  ],
  ['a UID declared', 'java', java(UID), 'fails'],
  ['a field added under a declared UID', 'declared', java(UID, member('String note;')), 'runs'],
  ['a field widened under a declared UID', 'declared', java(UID, ['int weight', 'long weight']), 'fails'],
  ['Scala, compiled again with a changed body', 'scala', scala(['_.trim', '_.toLowerCase']), 'runs'],
  ['a Scala lambda added last', 'scala', scala(['weight.each))', 'weight.each)).filter(_._2 > 0)']), 'runs'],
  ['a Scala lambda added first', 'scala', scala(['lines.map', 'lines.filter(_.nonEmpty).map']), 'fails'],
  ['a field added to a case class', 'scala', scala(['Long = 1', 'Long = 1, note: String = ""']), 'fails'],
  // In this order: a job that runs deletes the state that its copies share.
  ['a field added to a class inside the state', 'state', state(['Long = 0', 'Long = 0, note: String = ""']), 'fails'],
  ['the same state', 'state', state(), 'runs'],
  ['Java, 3.5 to 4', 'java', OLD.four, 'fails'],
  ['Scala, 3.5 to 4', 'scala', on('4.3.0', scala()), 'fails'],
  ['4 to 4', 'four', OLD.four, 'runs'],
  ['4 to 3.5', 'four', java(), 'fails'],
  ['2.4 to 3.5', 'two', java(), 'fails'],
];

// Nearly every pair costs a run of a compiler.
const PAIRS = ALL_PAIRS.filter((_, index) => IS_WIDE || index % 3 === 0);

function jarOf({ file, version, edits }: Build): Promise<string> {
  let source = readFileSync(join(JOBS, file), 'utf8');
  for (const [from, to] of edits) {
    expect(source).toContain(from);
    source = source.replace(from, to);
  }
  return buildJob({ job: join(writeFiles(scratch(), { [file]: source }), file), version });
}

function copyOf(checkpoint: string): string {
  const copy = `${scratch()}/checkpoint`;
  cpSync(checkpoint, copy, { recursive: true });
  return copy;
}

async function verdictOn(location: string, build: BuildOptions): Promise<Outcome> {
  const { findings } = await inspect({ location, ...build });
  expect(findings.filter(({ message }) => message.includes('none of the given jars'))).toEqual([]);
  return findings.some(({ code }) => code === 'incompatible-build') ? 'fails' : 'runs';
}

/** One JVM for each Spark. */
async function load(runs: { build: Build; checkpoint: string }[], INPUT: string): Promise<string[]> {
  const outcomes: string[] = [];
  for (const version of new Set(runs.map(({ build }) => build.version))) {
    const own = runs.filter(({ build }) => build.version === version);
    const args = await Promise.all(own.map(async ({ build, checkpoint }) => [await jarOf(build), checkpoint]));
    const job = await submit({ job: join(JOBS, 'Loader.java'), args: args.flat(), version, env: { INPUT } });
    expect(await job.exited, job.log()).toBe(0);
    const seen = job.log().match(/(?<=^OUTCOME )\w+/gm) ?? [];
    own.forEach((each, index) => (outcomes[runs.indexOf(each)] = seen[index]));
  }
  return outcomes;
}

test('builds in Java and Scala', async () => {
  const [top, input] = [scratch(), scratch()];
  const first = Object.entries(OLD).map(([name, build]) => ({ build, checkpoint: `${top}/${name}` }));
  expect(await load(first, input)).toEqual(first.map(() => 'runs'));

  const verdicts: Outcome[] = [];
  for (const [, old, build] of PAIRS) {
    const options = { jars: [await jarOf(build)], sparkHome: await sparkHome(build.version) };
    verdicts.push(await verdictOn(`${top}/${old}`, options));
  }
  const seen = await load(
    PAIRS.map(([, old, build]) => ({ build, checkpoint: copyOf(`${top}/${old}`) })),
    input,
  );
  expect(PAIRS.map(([what], index) => `${what}: Spark ${seen[index]}, ckpt says it ${verdicts[index]}`)).toEqual(
    PAIRS.map(([what, , , outcome]) => `${what}: Spark ${outcome}, ckpt says it ${outcome}`),
  );
});

test('another Python', async () => {
  const [checkpoint, two, input] = [`${scratch()}/checkpoint`, `${scratch()}/checkpoint`, scratch()];
  async function outcome(folder: string, interpreter: string, version?: SparkVersion): Promise<Outcome> {
    const job = await submit({
      job: join(JOBS, 'build.py'),
      args: [folder, input],
      version,
      env: { PYSPARK_PYTHON: interpreter },
    });
    const ran = job.waitFor(() => /OUTCOME runs[^]*Checkpoint for time .* saved/.test(job.log()), {
      what: 'a batch',
      timeoutMs: 120_000,
    });
    const result = await Promise.race([ran.then(() => 'runs' as const), job.exited.then(() => 'fails' as const)]).catch(
      () => job.exited.then(() => 'fails' as const),
    );
    await job.kill();
    return result;
  }
  expect([await outcome(checkpoint, python()), await outcome(two, python37(), '2.4.5')]).toEqual(['runs', 'runs']);

  const other = await condaProgram('python', '3.9.23');
  for (const [folder, interpreter, expected] of [
    [checkpoint, python(), 'runs'],
    [checkpoint, other, 'fails'],
    [two, python(), 'fails'],
  ] as const) {
    const version = (await run(interpreter, ['--version'])).trim().split(' ')[1];
    const verdict = await verdictOn(folder, { python: version, sparkHome: await sparkHome() });
    expect([await outcome(copyOf(folder), interpreter), verdict]).toEqual([expected, expected]);
  }
});
