import { cp, rm } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { cached, jarsIn, mavenJars, pipInstall } from './cache.ts';
import { run } from './process.ts';
import { python, python37 } from './tools.ts';

export type SparkVersion = '2.4.5' | '3.2.4' | '3.3.4' | '3.4.4' | '3.5.5' | '4.0.1' | '4.1.2' | '4.2.1' | '4.3.0';

export function sparkPython(version: SparkVersion): string {
  return version === '2.4.5' ? python37() : python();
}

/** SPARK_HOME, downloaded on first use. */
export async function sparkHome(version: SparkVersion = '3.5.5'): Promise<string> {
  const home = join(await pipInstall('pyspark', version, sparkPython(version)), 'pyspark');
  return version === '2.4.5' ? withNewerAsm(home) : home;
}

const RENAME_ASM = `
import sys, zipfile
with zipfile.ZipFile(sys.argv[1]) as source, zipfile.ZipFile(sys.argv[2], "w") as target:
    for name in source.namelist():
        target.writestr(name.replace("asm9", "asm6"), source.read(name).replace(b"asm9", b"asm6"))
`;

/** Spark 2.4's closure cleaner cannot read Java 17's classes, so it gets 3.5's ASM under the old package name. */
function withNewerAsm(home: string): Promise<string> {
  const findAsm = async (directory: string) =>
    (await jarsIn(join(directory, 'jars'))).find((jar) => basename(jar).startsWith('xbean-asm'))!;
  return cached('spark-2.4.5-java17', async (patched) => {
    await cp(home, patched, { recursive: true });
    const target = await findAsm(patched);
    await rm(target);
    await run(python(), ['-c', RENAME_ASM, await findAsm(await sparkHome('3.5.5')), target]);
  });
}

/** S3A for the Hadoop inside Spark 3.5.5. */
export function s3aJars(): Promise<string[]> {
  const artifacts = ['org.apache.hadoop:hadoop-aws:3.3.4', 'com.amazonaws:aws-java-sdk-bundle:1.12.262'];
  return mavenJars('spark-s3a', artifacts, { transitive: false });
}
