import { parseAddress } from '../../../formats/address.ts';
import { defineCheck, type FindingOf } from '../../findings/check.ts';
import { rewriteCommand } from '../../findings/finding.ts';
import { namenodesIn, readCaptured, savedFailover, type Captured, type DriverObject } from '../read/captured.ts';
import { placeOf } from '../read/graph.ts';
import type { Subject } from '../read/subject.ts';
import { advise } from '../../../support/fix.ts';

const ANEW = 'No rewrite mends that: change the job, and start it afresh.';
const LAZILY = (what: string): string =>
  `${ANEW} Make the ${what} on first use inside foreachRDD or transform, from the RDD's own context, and keep it in a singleton.`;
const REMEDIES: Record<DriverObject, string> = {
  RDD: `${ANEW} Build that RDD inside transform or foreachRDD, from rdd.sparkContext.`,
  DataFrame: `${ANEW} Read it inside transform or foreachRDD.`,
  SparkSession: `${ANEW} Call SparkSession.builder.getOrCreate() inside transform or foreachRDD.`,
  Broadcast: LAZILY('broadcast'),
  accumulator: LAZILY('accumulator'),
  'initial state':
    'Let the job run until it has saved its state once (every ten batches, or ten seconds, by default). If it has ended, start it afresh.',
};

function findingOf({ stream, what, through }: Captured, path: string): FindingOf<'unrestorable-object'> {
  const place = placeOf(stream);
  const thing = `${/^(RDD|[aeiou])/.test(what) ? 'an' : 'a'} ${what}`;
  const finding = { code: 'unrestorable-object', path, hint: REMEDIES[what] } as const;
  if (through !== undefined) {
    const message = `${place} holds an object of ${through}, and that holds ${thing} of the old run. Spark fails if it is used.`;
    return { ...finding, severity: 'warning', message, assumes: `${place} does not use the ${what} in ${through}` };
  }
  if (what === 'accumulator') {
    const message = `${place} holds an accumulator of the old run. Spark resumes, but the accumulator no longer counts.`;
    return { ...finding, severity: 'warning', message, assumes: 'no result depends on that accumulator' };
  }
  const cause =
    what === 'initial state' ? 'has an initial state that has not been saved yet' : `holds ${thing} of the old run`;
  return {
    ...finding,
    severity: 'error',
    outcome: 'fails',
    message: `${place} ${cause}. Spark cannot restore that, on any cluster, and fails.`,
  };
}

export const holdsNothingOfTheDriver = defineCheck({
  codes: ['unrestorable-object'],
  run: ({ loaded }: Subject) => (loaded ? readCaptured(loaded).map((each) => findingOf(each, loaded.file)) : []),
});

/** Two clusters can have one name for their nameservice, and then no address in the checkpoint looks old. */
export const knowsTheNameservice = defineCheck({
  codes: ['foreign-reference', 'not-checked'],
  run: ({ loaded, configurations, snapshot, request: { at, cluster, leave = [] } }: Subject) => {
    if (!loaded || at === undefined) return [];
    const name = parseAddress(at)?.authority ?? '';
    const current = namenodesIn(cluster?.failover ?? {});
    return configurations.flatMap((entries): FindingOf<'foreign-reference' | 'not-checked'>[] => {
      const saved = namenodesIn(savedFailover(name, entries));
      const others = saved.filter((each) => !current.includes(each) && !leave.includes(each));
      if (others.length === 0) return [];
      const message = `The job holds a Hadoop configuration in which ${name} means ${saved.join(' and ')}`;
      if (current.length === 0) {
        const assumes = `the NameNodes of ${name} are ${saved.join(' and ')}`;
        return [{ code: 'not-checked', severity: 'info', message: `${message}.`, assumes }];
      }
      const rewrite = advise('', ...rewriteCommand(snapshot.uri, at));
      const differs = `${message}, but here it means ${current.join(' and ')}.`;
      return [{ code: 'foreign-reference', severity: 'error', path: loaded.file, message: differs, ...rewrite }];
    });
  },
});
