import { describe, expect, test } from 'vitest';
import { inspect } from '../../../src/operations/inspect.ts';
import { copyOfSample } from '../../helpers/samples.ts';
import { DAMAGES, type Damage } from './damages.ts';

interface Case {
  /**
   * What Spark 3.5.5 was seen to do with the PySpark job, and, where state is damaged, with the Scala one too.
   * test/cluster/dstream/observe-damage.ts shows it again.
   */
  spark: string;
  error?: string;
  warning?: string;
  /** Only reading the data shows it. */
  deep?: boolean;
}

const ANY_JOB = {
  none: { spark: 'resumes exactly' },
  'newest generation torn': { spark: 'falls back and resumes exactly', warning: 'unreadable-generation' },
  'all generations torn': { spark: 'fails: Failed to read checkpoint', error: 'unreadable-generation' },
  'all generations gone': { spark: 'silently starts afresh', error: 'not-a-checkpoint' },
  'newest rdd-N gone': { spark: 'fails: Checkpoint directory does not exist', error: 'missing-state' },
  'first part gone': { spark: 'fails: Invalid checkpoint file', error: 'missing-state' },
  'last part gone': { spark: "silently loses that part's keys", error: 'missing-state' },
  'part cut short': { spark: 'silently loses the keys after the cut', error: 'missing-state', deep: true },
  'partitioner gone': { spark: 'resumes exactly' },
  'stray checkpoint-1.orig': { spark: 'ranks it last and resumes exactly', warning: 'stray-file' },
  'stray checkpoint-N.orig': { spark: 'ranks it second and resumes exactly', warning: 'stray-file' },
  'stray checkpoint-N-copy': { spark: 'fails: MatchError', error: 'stray-file' },
  'stray part-00000.bak': { spark: 'fails: NumberFormatException', error: 'stray-file' },
  // Stricter than Spark on purpose: the file was edited or is corrupt, and a copy to HDFS would drop the only sign of it.
  'stale sidecar of the newest generation': { spark: 'passes that generation over', error: 'stale-checksum' },
  'stale sidecar of a part': { spark: 'fails: ChecksumException', error: 'stale-checksum', deep: true },
} satisfies Partial<Record<Damage, Case>>;

const WITH_RECEIVER_LOG: Record<Damage, Case> = {
  ...ANY_JOB,
  'data log cut short': { spark: 'fails: Could not read data from write ahead log', error: 'missing-block' },
  'data log gone': { spark: 'fails: FileNotFoundException', error: 'missing-block' },
  'metadata log empty': { spark: 'silently loses the waiting records', error: 'missing-block' },
  'metadata log gone': { spark: 'silently loses the waiting records', error: 'missing-block' },
  // A kill in mid-write leaves the same, and then the block was never acknowledged to its source.
  'metadata log cut in a length': { spark: 'resumes without the cut block', warning: 'torn-log' },
  'metadata log cut in a record': { spark: 'resumes without the cut block', warning: 'torn-log' },
  'stray log-N-M.bak': { spark: 'replays it too, and silently doubles the waiting records', error: 'stray-file' },
  'stale sidecar of the metadata log': { spark: 'takes it for a log and runs out of memory', error: 'stray-file' },
};

describe.each([
  ['pyspark-stateful', WITH_RECEIVER_LOG],
  ['java-window', WITH_RECEIVER_LOG],
  ['scala-files', ANY_JOB],
])('the verdict on %s agrees with Spark', (sample, cases) => {
  for (const [damage, { spark, error, warning, deep }] of Object.entries<Case>(cases)) {
    test(`${damage}: Spark ${spark}`, async () => {
      const location = copyOfSample(sample);
      DAMAGES[damage as Damage](location);

      const { resumable, findings } = await inspect({ location, deep });

      const codes = (severity: string) => findings.filter((f) => f.severity === severity).map(({ code }) => code);
      if (error) expect(codes('error')).toContain(error);
      else expect(codes('error')).toEqual([]);
      if (warning) expect(codes('warning')).toContain(warning);
      expect(resumable).toBe(!error);
    });
  }
});
