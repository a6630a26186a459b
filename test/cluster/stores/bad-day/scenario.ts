import { seededBytes } from '../../../stores/conformance.ts';
import type { FragileCluster } from './cluster.ts';

export type Place = 'disk' | 'hdfs' | 's3';

/** `FragileCluster.heal` ends each of them. */
export const FAULTS = {
  'a DataNode is paused': (cluster: FragileCluster, victim: number) => cluster.dataNodes[victim].pause(),
  'a DataNode is killed': (cluster: FragileCluster, victim: number) => cluster.dataNodes[victim].kill(),
  'the active NameNode is paused': (cluster: FragileCluster) => cluster.active.pause(),
  'the active NameNode is killed': (cluster: FragileCluster) => cluster.depose('kill'),
  'the active NameNode steps down': (cluster: FragileCluster) => cluster.depose('standby'),
  'S3 is paused': (cluster: FragileCluster) => cluster.s3Server.pause(),
  'S3 is killed': (cluster: FragileCluster) => cluster.s3Server.kill(),
};

export interface Scenario {
  copy: [from: Place, to: Place];
  backup: [from: Place, to: Place];
  hdfsVia: 'rpc' | 'webhdfs' | undefined;
  concurrency: number;
  /** They strike together, once this many files have been written. */
  faults: { name: keyof typeof FAULTS; victim: number }[];
  afterFiles: number;
  /** Milliseconds, or until both commands have ended. */
  lasting: number | 'to the end';
}

/** The same seed gives the same scenario. */
export function scenarioOf(seed: number): Scenario {
  const dice = [...seededBytes(16, `fault drill ${seed}`)];
  const pick = <Choice>(...choices: Choice[]): Choice => choices[dice.pop()! % choices.length];
  const names = Object.keys(FAULTS) as (keyof typeof FAULTS)[];
  // A restart costs more than all the rest of a seed, so a kill comes half as often.
  const weighted = [...names, ...names.filter((name) => !name.endsWith('killed'))];
  const fault = () => ({ name: pick(...weighted), victim: pick(0, 1, 2) });
  const [first, second] = [fault(), fault()];
  // A paused NameNode cannot step down, and this rig has no fencing.
  const goTogether = ![first, second].every(({ name }) => name.includes('NameNode'));
  // Between them, the two commands use both stores.
  const [copy, backup] = pick<[Scenario['copy'], Scenario['backup']]>(
    [
      ['hdfs', 'hdfs'],
      ['hdfs', 's3'],
    ],
    [
      ['hdfs', 's3'],
      ['disk', 'hdfs'],
    ],
    [
      ['s3', 'hdfs'],
      ['hdfs', 's3'],
    ],
    [
      ['disk', 'hdfs'],
      ['s3', 'hdfs'],
    ],
  );
  return {
    copy,
    backup,
    hdfsVia: pick(undefined, undefined, undefined, undefined, 'rpc', 'rpc', 'rpc', 'webhdfs'),
    concurrency: pick(2, 4, 16),
    faults: pick(false, false, goTogether) ? [first, second] : [first],
    afterFiles: pick(1, 4, 8, 12, 16, 20, 24, 28),
    lasting: pick<Scenario['lasting']>(0, 500, 1500, 3000, 'to the end'),
  };
}
