import type { Diagnosis } from '../../operations/doctor.ts';
import { defineCommand } from '../command.ts';
import { repeatableFlag, switchFlag } from '../flag.ts';
import { renderFindings } from '../render/findings.ts';
import { columns, section, styled, wrap } from '../render/text.ts';

const OUTCOMES = {
  ok: styled('green', 'ok'),
  failed: styled('red', 'failed'),
  'not-tried': styled('dim', 'not tried'),
};

function renderDiagnosis({ location, route, identity, region, encryption, notes, checks }: Diagnosis): string[] {
  const facts = Object.entries({ Route: route, Identity: identity, Region: region, Encryption: encryption });
  const tried = checks.filter(({ ability, outcome }) => ability !== 'reach' || outcome === 'failed');
  return section(location, [
    ...columns([
      ...facts.map(([name, value]) => [name, value ?? undefined]),
      ...tried.map(({ ability, outcome, detail }) => [
        ability.charAt(0).toUpperCase() + ability.slice(1),
        outcome === 'failed' ? OUTCOMES.failed : `${OUTCOMES[outcome]}: ${detail}`,
      ]),
    ]),
    ...notes.flatMap((note) => wrap(note, '- ')),
  ]);
}

export const doctorCommand = defineCommand({
  name: 'doctor',
  summary: 'Say how each location is reached, and whether that works',
  examples: [['doctor hdfs:///user/hadoop s3://backups/job --write', 'The first thing to run on a new cluster']],
  flags: {
    locations: { ...repeatableFlag("Folders; by default the cluster's own file system"), isArgument: true },
    write: switchFlag('Also write a small probe, and delete it'),
  },
  async run(options, { verbose }) {
    const { doctor } = await import('../../operations/doctor.ts');
    const report = await doctor(options);
    const config = `Hadoop's configuration: ${report.hadoopConfig ?? 'none found (HADOOP_CONF_DIR)'}`;
    const lines = [config, ...report.locations.flatMap(renderDiagnosis), ...renderFindings(report.findings, verbose)];
    return { report, lines };
  },
});
