import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { CODECS, compress, decompress, detectCodec } from '../../../src/formats/compression/index.ts';
import { isDefault, readConfiguration, writeConfiguration } from '../../../src/formats/hadoop-writable.ts';
import { parsePickle, pickleStrings, writePickle } from '../../../src/formats/pickle/index.ts';
import { mixedBytes, seeded } from '../../formats/damage.ts';
import { siteXml } from '../rig/hadoop.ts';
import { run, workDirectory } from '../rig/index.ts';
import { compile, runJava } from '../rig/java.ts';
import { sparkHome, sparkPython } from '../rig/spark-install.ts';

/** Has one JVM carry out each action of Peer.java on its input. */
async function askJava(requests: [action: string, input: Buffer | string][]): Promise<Buffer[]> {
  const folder = workDirectory('peer');
  const jars = join(await sparkHome(), 'jars/*');
  const args = requests.flatMap(([action, input], index) => {
    writeFileSync(join(folder, `${index}.in`), input);
    return [action, `${index}.in`, `${index}.out`];
  });
  const classpath = `${await compile(join(import.meta.dirname, 'Peer.java'), jars)}:${jars}`;
  await runJava({ classpath, main: 'Peer', args, cwd: folder });
  return requests.map((_, index) => readFileSync(join(folder, `${index}.out`)));
}

test("Spark's codecs read what we write, and we read what they write", async () => {
  const noise = createHash('shake256', { outputLength: 200_000 }).digest();
  const mixed = fc.sample(mixedBytes, seeded(60));
  // The last is longer than zstd's window.
  const inputs = [Buffer.of(1), noise, ...mixed.slice(0, 10).filter((bytes) => bytes.length), Buffer.concat(mixed)];
  const cases = CODECS.flatMap((codec) => inputs.map((bytes) => ({ codec, bytes })));
  const requests: [string, Buffer][] = [];
  for (const { codec, bytes } of cases) {
    requests.push([`compress:${codec}`, bytes], [`decompress:${codec}`, await compress(codec, bytes)]);
  }
  const replies = await askJava(requests);
  for (const [index, { codec, bytes }] of cases.entries()) {
    const [theirs, oursReadBack] = replies.slice(2 * index);
    expect(detectCodec(theirs)).toBe(codec);
    expect((await decompress(codec, theirs, bytes.length)).equals(bytes), `reading ${codec}`).toBe(true);
    expect(oursReadBack.equals(bytes), `writing ${codec}`).toBe(true);
  }
});

test("Hadoop's Configuration is read exactly, and Hadoop reads it after a change", async () => {
  const site = { 'fs.defaultFS': 'hdfs://old:8020', 'job.output': '/日本/😀' };
  const [bytes] = await askJava([['xml-to-writable', siteXml(site)]]);
  const { entries, length } = readConfiguration(bytes);
  expect(length).toBe(bytes.length);
  expect(writeConfiguration({ entries }).equals(bytes)).toBe(true);
  expect(entries.length).toBeGreaterThan(200);
  const chosen = entries.filter((entry) => !isDefault(entry));
  expect(Object.fromEntries(chosen.map(({ key, value }) => [key, value]))).toEqual(site);

  const value = `hdfs://new:8020/${'é'.repeat(40_000)}`;
  const changed = entries.map((entry) => (entry.key === 'fs.defaultFS' ? { ...entry, value } : entry));
  const [xml] = await askJava([['writable-to-xml', writeConfiguration({ entries: changed })]]);
  expect(String(xml)).toContain(`<name>fs.defaultFS</name><value>${value}</value>`);
  expect(String(xml).match(/<property>/g)).toHaveLength(entries.length);
});

const PICKLE_A_FUNCTION = `
import json, sys
from pyspark.serializers import CloudPickleSerializer
setting = "/old/global"
def outer(captured):
    class Sink:
        folder = "/old/attribute"
    def job(default="/old/default"):
        return json.dumps([setting, captured, default, "/old/constant", Sink().folder, "json", "setting"])
    return job
print(CloudPickleSerializer().dumps(outer("/old/captured")).hex())
`;

test.each(['2.4.5', '3.5.5', '4.3.0'] as const)(
  "a function from PySpark %s's cloudpickle still runs after all its data is mapped",
  async (version) => {
    const libraries = join(await sparkHome(version), 'python/lib');
    const zips = readdirSync(libraries).map((name) => join(libraries, name));
    const env = { PYTHONPATH: zips.join(':') };
    const python = (...args: string[]) => run(sparkPython(version), ['-c', ...args], { env });
    const pickle = parsePickle(Buffer.from((await python(PICKLE_A_FUNCTION)).trim(), 'hex'));
    expect(pickleStrings(pickle)).not.toContain('<string>');
    const mapped = writePickle(pickle, (text) => `/new${text}`).toString('hex');
    const result = await python('import pickle, sys; print(pickle.loads(bytes.fromhex(sys.argv[1]))())', mapped);
    const paths = ['global', 'captured', 'default', 'constant', 'attribute'].map((name) => `/new/old/${name}`);
    expect(JSON.parse(result)).toEqual([...paths, '/newjson', '/newsetting']);
  },
);
