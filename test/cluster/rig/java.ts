import { readFileSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { cached, fingerprint } from './cache.ts';
import { run, start, type ProcessOptions } from './process.ts';
import { jdkTool } from './tools.ts';
import { workDirectory } from './workspace.ts';

/** Host name to address. */
export type Hosts = Record<string, string>;

const OPENED_PACKAGES = [
  ...['java.lang', 'java.lang.invoke', 'java.lang.reflect', 'java.io', 'java.net', 'java.nio', 'java.util'],
  ...['java.util.concurrent', 'java.util.concurrent.atomic', 'sun.nio.ch', 'sun.nio.cs', 'sun.security.action'],
];

// These JVMs are short-lived, so start-up time is what counts.
const QUICK_START = [
  '-XX:TieredStopAtLevel=1',
  '-XX:+UseSerialGC',
  '-Xms128m',
  '-XX:MetaspaceSize=256m',
  '-XX:-UsePerfData',
  '-XX:-PrintWarnings',
  '-Xverify:none',
];

/** A JVM that is given this file knows these names and no others, so no look-up leaves the machine. */
export function hostsFile(hosts: Hosts): string {
  const file = join(workDirectory('hosts'), 'hosts');
  const entries = Object.entries({ localhost: '127.0.0.1', [hostname()]: '127.0.0.1', ...hosts });
  writeFileSync(file, entries.map(([name, ip]) => `${ip} ${name}\n`).join(''));
  return file;
}

/** The flags of every JVM in the rig. `hosts` is a table of names, or the path of a hosts file. */
export function jvmFlags(hosts: Hosts | string = {}): string[] {
  return [
    ...QUICK_START,
    ...OPENED_PACKAGES.map((name) => `--add-opens=java.base/${name}=ALL-UNNAMED`),
    '-Djava.net.preferIPv4Stack=true',
    `-Djdk.net.hosts.file=${typeof hosts === 'string' ? hosts : hostsFile(hosts)}`,
  ];
}

export interface JavaProgram extends ProcessOptions {
  classpath: string;
  main: string;
  args?: string[];
  hosts?: Hosts | string;
  /** More JVM flags; a later `-Xmx` wins. */
  flags?: string[];
}

// The JVM takes the encoding of its arguments and file names from the locale.
export const UTF8_LOCALE = { LC_ALL: 'C.UTF-8' };

export function javaArguments({ classpath, main, args = [], hosts, flags = [] }: JavaProgram): string[] {
  return [...jvmFlags(hosts), '-Xmx512m', ...flags, '-cp', classpath, main, ...args];
}

function processOptions({ cwd, env }: JavaProgram): ProcessOptions {
  return { cwd, env: { ...UTF8_LOCALE, ...env } };
}

export function runJava(program: JavaProgram): Promise<string> {
  return run(jdkTool('java'), javaArguments(program), processOptions(program));
}

export function startJava(name: string, program: JavaProgram) {
  return start(name, jdkTool('java'), javaArguments(program), processOptions(program));
}

/** Compiles one .java or .scala file into a jar, once for each content. Scala's compiler must be on the classpath. */
export async function compile(source: string, classpath: string): Promise<string> {
  const directory = await cached(`job-${fingerprint([readFileSync(source, 'utf8'), classpath])}`, async (staging) => {
    const classes = workDirectory('classes');
    if (source.endsWith('.scala')) {
      const args = ['-usejavacp', '-nowarn', '-d', classes, source];
      await runJava({ classpath, main: 'scala.tools.nsc.Main', args, flags: ['-Xmx1g'] });
    } else {
      await run(jdkTool('javac'), ['-proc:none', '-nowarn', '--release', '8', '-cp', classpath, '-d', classes, source]);
    }
    await run(jdkTool('jar'), ['--create', '--file', join(staging, 'job.jar'), '-C', classes, '.']);
  });
  return join(directory, 'job.jar');
}
