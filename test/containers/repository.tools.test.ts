import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { backup } from '../../src/index.ts';
import { condaPrefix } from '../cluster/rig/conda.ts';
import { ROOT } from '../helpers/cli.ts';
import { copyOfSample } from '../helpers/samples.ts';
import { fingerprint, writeFiles } from '../helpers/scratch.ts';
import { FORMATS, fresh } from '../operations/backup/repositories.ts';

function recover({ repository, keyFile }: { repository: string; keyFile?: string }, id: string) {
  const [, script] = /```python\n(.*?)```/s.exec(readFileSync(`${ROOT}docs/internals/repository-format.md`, 'utf8'))!;
  const [python, target] = [`${condaPrefix('cryptography', '50.0.2')}/bin/python`, fresh()];
  execFileSync(python, ['-c', script, `${repository}/backups/${id}.json`, target, ...(keyFile ? [keyFile] : [])]);
  return target;
}

test.for(Object.entries(FORMATS))("the docs' script recovers a backup of %s without ckpt", async ([, format]) => {
  const pages = Object.fromEntries(Array.from({ length: 300 }, (_, index) => [`many/${index}`, String(index)]));
  const [source, place] = [writeFiles(copyOfSample('pyspark-stateful'), { ...pages, empty: '' }), format()];
  const { id } = await backup({ source, ...place });
  expect(fingerprint(recover(place, id!))).toEqual(fingerprint(source));
});

test("the docs' script recovers each folder of an encrypted set", () => {
  const fixture = `${ROOT}test/fixtures/repository-v2`;
  const id = readdirSync(`${fixture}/encrypted/backups`).sort().at(-1)!.replace('.json', '');
  const target = recover({ repository: `${fixture}/encrypted`, keyFile: `${fixture}/key` }, id);
  expect(readdirSync(target)).toHaveLength(6);
  expect(readFileSync(`${target}/2/1.txt`, 'utf8')).toBe('row 1\n');
});
