import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { ckpt } from '../helpers/cli.ts';
import { samplePath } from '../helpers/samples.ts';
import { scratch, writeFiles } from '../helpers/scratch.ts';

const OLD = 'ip-172-31-45-105.ec2.internal';
const SAMPLE = samplePath('pyspark-stateful');

function node() {
  const cwd = writeFiles(scratch(), { hosts: '', 'core-site.xml': '<configuration/>' });
  const flags = ['--master', '10.0.7.21', '--hosts-file', 'hosts', '--core-site', 'core-site.xml'];
  return { cwd, alias: (...args: string[]) => ckpt(['alias', ...args, ...flags], { cwd }) };
}

it("prints numbered steps for a checkpoint that records the old master's name", async () => {
  const { code, stdout } = await node().alias(SAMPLE);
  expect(code).toBe(0);
  expect(stdout).toMatch(/^The checkpoint records the old master's own name/);
  expect(stdout).toContain(
    `1. On every node of the new cluster, put this line in /etc/hosts:\n     10.0.7.21 ${OLD} emr-master\n`,
  );
  expect(stdout).toContain(`ckpt copy ${SAMPLE} hdfs://${OLD}:8020/user/hadoop/`);
});

it('plans for a query by the NameNode in its source log', async () => {
  const { json } = await node().alias(samplePath('structured-files'), '--json');
  expect(json).toMatchObject({ case: 'old-master', destination: null, hosts: { names: [OLD, 'emr-master'] } });
  expect(json.steps).toContainEqual({
    text: expect.stringContaining('--plain'),
    lines: [`hdfs://${OLD}:8020/user/hadoop/in put é`],
  });
  expect(json.steps).toContainEqual({ text: expect.stringContaining('output folder'), lines: [] });
});

it('exits with 3 from --check until --apply has run', async () => {
  const { alias } = node();
  expect(await alias('--check')).toMatchObject({
    code: 3,
    stdout: expect.stringContaining('has no line for emr-master'),
  });
  expect((await alias('--apply')).code).toBe(0);
  expect(await alias('--check')).toMatchObject({ code: 0, stdout: expect.stringContaining('This node is set up.') });
});

it.each([
  ['alias-insufficient', () => [SAMPLE, '--port', '9000']],
  ['not-a-checkpoint', () => [writeFiles(scratch(), { 'notes.txt': '' })]],
])('exits with 3 and writes nothing on %s', async (finding, args) => {
  const { alias, cwd } = node();
  const { code, json } = await alias(...args(), '--out', 'plan', '--json');
  expect([code, json.findings[0].code, existsSync(join(cwd, 'plan'))]).toEqual([3, finding, false]);
});
