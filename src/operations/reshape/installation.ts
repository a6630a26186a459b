// The user's own Spark, and ckpt's program compiled for it.
import { createHash, randomUUID } from 'node:crypto';
import { access, copyFile, mkdir, readdir, readFile, rename } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { homedir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { isOlder } from '../../checkpoint/kinds/build.ts';
import type { Session } from '../../pipeline/session.ts';
import { outputOf, startProgram } from '../../stores/hdfs/command/program.ts';
import { CkptError, messageOf } from '../../support/errors.ts';
import { jarsOfSpark, releaseAmong } from '../build.ts';

export interface Installation {
  home: string;
  /** Such as `3.5`. */
  release: string;
  /** The names of its jars. */
  jars: string[];
}

export async function findSpark(sparkHome: string | undefined): Promise<Installation> {
  const given = sparkHome ?? process.env.SPARK_HOME;
  if (!given) {
    throw new CkptError('usage', '--partitions and --state-store need a Spark to move the rows', {
      hint: 'Give --spark-home, or set SPARK_HOME, to the Spark that the query will run on. On EMR that is /usr/lib/spark.',
    });
  }
  const jars = await jarsOfSpark(given);
  return {
    home: resolve(given),
    release: releaseAmong(jars) ?? 'of an unknown release',
    jars: jars.map((jar) => basename(jar)),
  };
}

async function sourcesFor({ release }: Installation): Promise<string[]> {
  const root = join(dirname(createRequire(import.meta.url).resolve('ckpt/package.json')), 'spark');
  const folders = ['', release.slice(0, 1), ...(isOlder(release, '4.2') ? [] : ['4.2'])].map((name) =>
    join(root, name),
  );
  const files = await Promise.all(
    folders.map(async (folder) => (await readdir(folder)).sort().map((name) => join(folder, name))),
  );
  return files.flat().filter((file) => file.endsWith('.scala'));
}

async function keep(jar: string, kept: string): Promise<void> {
  const partial = `${kept}.${randomUUID()}`;
  await mkdir(dirname(kept), { recursive: true, mode: 0o700 });
  await copyFile(jar, partial);
  await rename(partial, kept);
}

/** The program's jar. It is compiled into `scratch`, and kept in the user's cache folder where that can be written. */
export async function programFor(session: Session, spark: Installation, scratch: string): Promise<string> {
  const sources = await sourcesFor(spark);
  const texts = await Promise.all(sources.map((source) => readFile(source, 'utf8')));
  const digest = createHash('sha256')
    .update(JSON.stringify([texts, spark.jars]))
    .digest('hex');
  const kept = join(
    process.env.XDG_CACHE_HOME || join(homedir(), '.cache'),
    'ckpt',
    `reshape-${digest.slice(0, 16)}.jar`,
  );
  if (
    await access(kept).then(
      () => true,
      () => false,
    )
  )
    return kept;

  session.progress({ phase: `Compiling for Spark ${spark.release}` });
  const jar = join(scratch, 'reshape.jar');
  const args = ['scala.tools.nsc.Main', '-usejavacp', '-nowarn', '-encoding', 'UTF-8', '-d', jar, ...sources];
  const compiler = await startProgram(join(spark.home, 'bin/spark-class'), args, session.options, {
    SPARK_HOME: spark.home,
  });
  const { code, stdout, stderr } = await outputOf(compiler);
  if (code !== 0) {
    const lines = `${stdout}\n${stderr}`.split('\n').filter((line) => line.trim() !== '');
    const cause = lines.find((line) => /error|exception/i.test(line)) ?? lines.at(-1) ?? 'it printed nothing';
    throw new CkptError('failed', `The Scala compiler of ${spark.home} failed: ${cause}`, {
      hint: 'Check that bin/spark-submit --version works there. A vendor’s build may differ from Apache’s inside: then use Apache’s of the same release.',
    });
  }
  await keep(jar, kept).catch((error: unknown) => session.log(`Could not keep ${kept}: ${messageOf(error)}`));
  return jar;
}
