import { expect, test } from 'vitest';
import { skipPauses } from '../helpers/clock.ts';
import { ckptHere } from '../helpers/in-process.ts';
import { samplePath } from '../helpers/samples.ts';
import { scratch } from '../helpers/scratch.ts';
import { NEW, OLD_NAMENODE as OLD } from '../operations/sample.ts';

skipPauses();

const HOST = OLD.slice('hdfs://'.length);
const IN = `${OLD}/user/hadoop/in`;
const TO = 'hdfs://new-master:8020/data';

async function slipsOf(sample: string, ...flags: string[]) {
  const { json } = await ckptHere([
    'migrate',
    samplePath(sample),
    `${scratch()}/new`,
    '--as',
    NEW,
    '-n',
    '--json',
    ...flags,
  ]);
  return json.findings.filter(({ code }) => code.endsWith('-mapping'));
}

test.for([
  ['scala-files', '--map', `${OLD}/user/hadop/in=${TO}`, IN],
  ['scala-files', '--map', `${OLD}/user/hadoop/IN=${TO}`, IN],
  ['scala-files', '--map', `${HOST}/user/hadoop/in=${TO}`, IN],
  ['scala-files', '--map', `${IN.replace('8020', '9000')}=${TO}`, IN],
  ['scala-files', '--map', `${IN.replace('.ec2.internal', '')}=${TO}`, IN],
  ['scala-files', '--map', `hdfs://172.31.45.105:8020/user/hadoop/in=${TO}`, IN],
  ['scala-files', '--map', `${IN}=new-master:8020/data`, IN],
  ['scala-files', '--map', `${IN}=bucket/data`, IN],
  ['scala-files', '--map', `${IN}=s3:/bucket/data`, IN],
  ['scala-files', '--leave', `${OLD}/usr/hadoop/in`, IN],
  ['java-window', '--map', `${OLD}/user/hadoop/out=${TO}`, 'matches /user/hadoop/out'],
  ['scala-kafka', '--map', 'b-1.event.kafka.internal:9092=b:9092', 'b-1.events.kafka.internal:9092'],
  ['scala-kafka', '--map', 'b-1.events.kafka.internal=b', 'b-1.events.kafka.internal:9092'],
  ['structured-files', '--map', `${IN}%20put%20é=${TO}`, `${IN} put é`],
  ['structured-files', '--map', `${IN} put é=data/in`, `${IN} put é`],
  ['structured-files', '--leave', `${IN} put e`, `${IN} put é`],
])('%s %s %s blocks, and names the address', async ([sample, flag, value, meant]) => {
  expect(await slipsOf(sample, flag, value)).toMatchObject([
    { severity: 'error', message: expect.stringContaining(meant) },
  ]);
});

test.for([
  ['scala-files', '--map', `${OLD}/data/clicks=${TO}`],
  ['scala-files', '--map', `hdfs://analytics:8020/user/hadoop/in=${TO}`],
  ['scala-files', '--map', `${IN}2=${TO}2`, '--map', `${IN}=${TO}`],
  ['scala-files', '--leave', 's3://lake'],
  ['scala-kafka', '--map', `${OLD}=viewfs://federation`],
  ['scala-kafka', '--map', 'orders.kafka.internal:9092=b:9092'],
  ['structured-files', '--leave', '/data/clicks'],
])("%s %s %s is another job's, and only warns", async ([sample, ...flags]) => {
  expect(await slipsOf(sample, ...flags)).toMatchObject([{ code: 'unused-mapping', severity: 'warning' }]);
});

test.for([
  ['scala-files', OLD],
  ['scala-files', `${IN}/`],
  ['structured-files', '/user/hadoop'],
])('%s --leave %s fits', async ([sample, prefix]) => expect(await slipsOf(sample, '--leave', prefix)).toEqual([]));
