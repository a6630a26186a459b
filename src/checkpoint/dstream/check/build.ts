import {
  asInClassFile,
  defaultSerialVersionUid,
  savedFields,
  type ClassFile,
} from '../../../formats/java/class-file.ts';
import type { ClassDescriptor } from '../../../formats/java/index.ts';
import { count } from '../../../support/units.ts';
import { defineCheck, type FindingOf } from '../../findings/check.ts';
import { savedClasses, savedLambdas, type Lambda } from '../read/code.ts';
import { describeJob } from '../read/job.ts';
import type { Loaded } from '../read/metadata.ts';
import { isWrittenByJava } from '../read/settings.ts';
import { isKnownRelease, possibleReleases, sparkVersionOf } from '../read/spark-version.ts';
import { readStateClasses } from '../read/state-classes.ts';
import type { Subject } from '../read/subject.ts';
import { advise } from '../../../support/fix.ts';

type BuildFinding = FindingOf<'incompatible-build' | 'not-checked'>;

const SHOWN = 5;
/** Java compares no serialVersionUID for these. */
const WITHOUT_UID = ['java.lang.Enum', 'java.lang.Record'];
const OF_SPARK = /^(scala|org\.apache\.spark(?!\.examples))\./;

function incompatible({ snapshot, loaded }: Subject, message: string): BuildFinding {
  const command = ['ckpt', 'export', snapshot.uri, 'EXPORT'];
  const next = advise('Resume with what wrote the checkpoint, or start the new build from its state', ...command);
  return { code: 'incompatible-build', severity: 'error', outcome: 'fails', path: loaded?.file, message, ...next };
}

function notChecked(message: string, assumes: string): BuildFinding {
  return { code: 'not-checked', severity: 'warning', message, assumes };
}

function fieldChanges(
  saved: ClassDescriptor,
  built: ClassFile,
): { gone: string[]; added: string[]; retyped: string[] } {
  const before = new Map(
    saved.fields.map(({ name, code, type }) => [asInClassFile(name), asInClassFile(type?.value ?? code)]),
  );
  const now = new Map(savedFields(built).map(({ name, signature }) => [name, signature]));
  return {
    gone: [...before.keys()].filter((name) => !now.has(name)),
    added: [...now.keys()].filter((name) => !before.has(name)),
    retyped: [...before].flatMap(([name, type]) => (type === (now.get(name) ?? type) ? [] : name)),
  };
}

/** Java refuses a primitive's other type at once, and an object's only if the saved value does not fit. */
function differences(saved: ClassDescriptor, built: ClassFile): { fatal?: string; doubtful?: string } {
  if (
    saved.flags === 0 ||
    WITHOUT_UID.includes(built.parent ?? '') ||
    (saved.serialVersionUID === 0n && saved.parent?.serialVersionUID === 0n)
  )
    return {};
  const { gone, added, retyped } = fieldChanges(saved, built);
  const changes = [
    ...added.map((name) => `the field ${name} is new`),
    ...gone.map((name) => `the field ${name} is gone`),
    ...retyped.map((name) => `the field ${name} has another type`),
  ].join(', ');
  if (built.declaredUid === 'computed') return { doubtful: `${saved.name} computes its serialVersionUID as it runs` };
  const uid = built.declaredUid ?? defaultSerialVersionUid(built);
  if (uid !== saved.serialVersionUID)
    return {
      fatal: `${saved.name} has the serialVersionUID ${uid}, not ${saved.serialVersionUID}${changes && ` (${changes})`}`,
    };
  const isPrimitive = (name: string): boolean =>
    saved.fields.some((each) => each.name === name && !each.type) ||
    built.fields.some((each) => each.name === name && each.signature.length === 1);
  if (retyped.some(isPrimitive)) return { fatal: `in ${saved.name}, ${changes}` };
  return added.length + retyped.length > 0 && !OF_SPARK.test(saved.name)
    ? { doubtful: `in ${saved.name}, ${changes}` }
    : {};
}

function lostLambda({ owner, method, signature }: Lambda, built: ClassFile | undefined): string[] {
  if (!built || built.lambdaTargets.has(asInClassFile(method + signature))) return [];
  return [`${owner} no longer has the lambda ${method}${signature}`];
}

function some(items: readonly string[], separator: string): string {
  const more = items.length > SHOWN ? `${separator}and ${items.length - SHOWN} more` : '';
  return items.slice(0, SHOWN).join(separator) + more;
}

/** The classes of the saved state, and a warning for the data that was not looked into. */
async function classesInData(
  { state, received, request }: Subject,
  loaded: Loaded,
): Promise<{ classes: ClassDescriptor[]; unread: BuildFinding[] }> {
  if (describeJob(loaded).language === 'python') return { classes: [], unread: [] };
  const byJava = isWrittenByJava(loaded);
  const { classes, isWhole } = byJava
    ? await readStateClasses(state, request.deep ?? false)
    : { classes: [], isWhole: !state.some(({ rdd }) => rdd.needed) };
  const unread = [
    ...(isWhole ? [] : [byJava ? 'the rest of the state' : 'the state that Kryo wrote']),
    ...(received.unprocessed.length + received.replayed.length > 0 ? ['the received records'] : []),
  ];
  return {
    classes,
    unread: unread.map((data) =>
      notChecked(`The classes inside ${data} were not compared.`, `no other class has changed inside ${data}`),
    ),
  };
}

export const classesLoad = defineCheck({
  codes: ['incompatible-build', 'not-checked'],
  async run(subject: Subject): Promise<BuildFinding[]> {
    const { loaded, request } = subject;
    if (!loaded || !request.build?.classes) return [];
    const inData = await classesInData(subject, loaded);
    const [classes, lambdas] = [savedClasses([...loaded.java.nodes, ...inData.classes]), savedLambdas(loaded.java)];
    const built = await request.build.classes(new Set(classes.map(({ name }) => name)));
    const compared = classes.flatMap((saved) => {
      const now = built.get(saved.name);
      return now ? differences(saved, now) : [];
    });
    const fatal = new Set([
      ...compared.flatMap((each) => each.fatal ?? []),
      ...lambdas.flatMap((lambda) => lostLambda(lambda, built.get(lambda.owner))),
    ]);
    if (fatal.size > 0)
      return [incompatible(subject, `This build cannot load the checkpoint: ${some([...fatal], '; ')}.`)];

    const doubts = [...new Set(compared.flatMap((each) => each.doubtful ?? []))];
    const unseen = [...new Set(classes.map(({ name }) => name))].filter((name) => !built.has(name));
    const findings = [
      ...inData.unread,
      ...doubts.map((doubt) =>
        notChecked(
          `The class may load, but ${doubt}. Java sets a new field to null or zero.`,
          `the job copes with this: ${doubt}`,
        ),
      ),
    ];
    if (unseen.length > 0) {
      const amount = count(unseen.length, 'class', 'classes');
      const ordered = unseen.toSorted((left, right) => Number(OF_SPARK.test(left)) - Number(OF_SPARK.test(right)));
      findings.push({
        ...notChecked(
          `In none of the given jars, and so not checked: ${some(ordered, ', ')}.`,
          `the new build has the ${amount} left unchecked, with no change`,
        ),
        hint: 'Name each jar of the job with --jar, and Spark with --spark-home. Spark fails on a class that is in none.',
      });
    }
    const message = `Compared ${count(built.size, 'class', 'classes')} and ${count(lambdas.length, 'lambda')}. A lambda with the same name and a changed body loads, and runs its new body in the old graph.`;
    const isOfTheJob = lambdas.some(({ owner }) => built.has(owner) && !OF_SPARK.test(owner));
    const assumes = isOfTheJob
      ? 'each lambda that kept its name still belongs at its place in the old graph'
      : undefined;
    return [...findings, { code: 'not-checked', severity: 'info', message, assumes }];
  },
});

function releaseFindings(subject: Subject, loaded: Loaded, spark: string): BuildFinding[] {
  const [writers, wrote] = [possibleReleases(loaded), `Spark ${sparkVersionOf(loaded)} wrote this checkpoint`];
  const hint = 'Name the new Spark with --spark-home.';
  const assumes = `Spark ${spark} has the same classes`;
  if (writers.includes(spark)) {
    const message = `${wrote}. Their core classes are the same, but a connector's or a captured one may differ.`;
    return writers.length === 1 ? [] : [{ ...notChecked(message, assumes), severity: 'info', hint }];
  }
  const [first] = writers;
  if (first !== undefined && (isKnownRelease(spark) || first[0] !== spark[0]))
    return [incompatible(subject, `${wrote}, and Spark ${spark} has other classes.`)];
  return [{ ...notChecked(`${wrote}. Only its classes can tell whether Spark ${spark} loads it.`, assumes), hint }];
}

export const versionsFit = defineCheck({
  codes: ['incompatible-build', 'not-checked'],
  run(subject: Subject): BuildFinding[] {
    const { loaded, request } = subject;
    const { python, spark, classes } = request.build ?? {};
    if (!loaded || (python ?? spark) === undefined) return [];
    const { language, pythonVersions: needed } = describeJob(loaded);
    const findings = spark === undefined || classes ? [] : releaseFindings(subject, loaded, spark);
    if (python === undefined || language !== 'python') return findings;
    if (needed.length > 0 && !needed.includes(python))
      findings.push(
        incompatible(
          subject,
          `The job's pickled functions hold bytecode of Python ${needed.join(' or ')}, which Python ${python} cannot run.`,
        ),
      );
    else if (needed.length !== 1)
      findings.push(
        notChecked(
          `The pickled code does not tell Python ${python} from ${needed.filter((each) => each !== python).join(' or ') || 'another'}.`,
          `the job ran on Python ${python}`,
        ),
      );
    return findings;
  },
});
