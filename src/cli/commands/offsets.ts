import { CkptError } from '../../support/errors.ts';
import { defineCommand } from '../command.ts';
import { argument, valueFlag } from '../flag.ts';
import { renderFindings } from '../render/findings.ts';
import { columns, paragraph, section, wrap } from '../render/text.ts';
import { BACKUP_CHOICE_FLAGS } from '../transfer-flags.ts';
import { batchFlag, choiceFlag } from '../values.ts';
import { MIRROR_FLAGS } from '../kafka-flags.ts';
import { lagLines, mirrorLines } from '../render/kafka.ts';

export const offsetsCommand = defineCommand({
  name: 'offsets',
  summary: 'Print where a job goes on reading Kafka',
  examples: [
    ['offsets hdfs:///checkpoint --format starting-offsets', "The JSON for Spark's startingOffsets"],
    [
      'offsets s3://backups/job --format consumer-groups',
      "The CSV for Kafka's --reset-offsets, from the newest backup",
    ],
    ['offsets hdfs:///checkpoint --brokers b-1:9092', 'The lag of each partition'],
    ['offsets s3://backups/job --mirror m-1:9092 --topic a=east.a', 'The same place in a mirror'],
  ],
  flags: {
    location: argument('A checkpoint, an archive, or a backup repository'),
    batch: batchFlag('Where this batch ends, instead'),
    format: choiceFlag('starting-offsets or consumer-groups: print only that', ['starting-offsets', 'consumer-groups']),
    source: valueFlag('The id of one source, where there are several'),
    ...MIRROR_FLAGS,
    ...BACKUP_CHOICE_FLAGS,
  },
  async run({ format, ...options }, { verbose, warn }) {
    const { offsets } = await import('../../operations/amend/offsets.ts');
    const report = await offsets(options);
    const [only, another] = report.sources;
    const findings = renderFindings(report.findings, verbose);
    if (format === undefined) {
      const tables = report.sources.flatMap(({ id: name, partitions }) =>
        section(
          `Source ${name}`,
          columns([
            ['Topic', 'Partition', 'Next offset'],
            ...partitions.map((each) => [each.topic, String(each.partition), each.offset]),
          ]),
        ),
      );
      const asked = [...lagLines(report.lag), ...mirrorLines(report.mirror)];
      const lines = [...wrap(report.summary), ...(asked.length > 0 ? asked : tables)];
      return { report, lines: [...(only || asked.length > 0 ? [...lines, ...paragraph(findings)] : findings)] };
    }
    if (another) {
      const choices = report.sources.map((each) => ({
        advice: `For ${[...new Set(each.partitions.map(({ topic }) => topic))].join(', ')}, add`,
        command: ['--source', each.id],
      }));
      throw new CkptError('usage', `${report.location} has several Kafka sources`, { fix: choices });
    }
    // Another program reads stdout.
    findings.forEach(warn);
    const text = format === 'starting-offsets' ? only?.startingOffsets : only?.consumerGroups;
    return { report, lines: text?.split('\n') ?? [], essential: true };
  },
});
