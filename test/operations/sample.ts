import { readdirSync } from 'node:fs';
import type { Finding } from '../../src/index.ts';
import { samplePath } from '../helpers/samples.ts';

export const SAMPLE = 'pyspark-stateful';
export const source = samplePath(SAMPLE);
export const OLD_NAMENODE = 'hdfs://ip-172-31-45-105.ec2.internal:8020';
export const OLD = `${OLD_NAMENODE}/user/hadoop/checkpoint`;
export const NEW = 'hdfs://new-master:8020/user/hadoop/streaming/checkpoint';

/** The sample's paths that match, sorted. */
export const pathsLike = (pattern: RegExp, folder = source) =>
  readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((path) => pattern.test(path))
    .sort();

export const NEWEST = pathsLike(/^checkpoint-\d+$/).at(-1)!;

export const codesOf = ({ findings }: { findings: Finding[] }, severity = 'error') => [
  ...new Set(findings.filter((finding) => finding.severity === severity).map(({ code }) => code)),
];
