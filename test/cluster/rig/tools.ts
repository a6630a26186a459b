import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';

/** A prerequisite that the rig cannot download. Its message is the whole story, so it carries no stack. */
class MissingTool extends Error {
  constructor(message: string) {
    super(message);
    this.stack = message;
  }
}

/** Everything a command printed, or nothing if it is missing or fails. */
function probe(command: string, ...args: string[]): string | undefined {
  const { status, stdout, stderr } = spawnSync(command, args, { encoding: 'utf8' });
  return status === 0 ? stdout + stderr : undefined;
}

function required(advice: string, find: () => string | undefined): () => string {
  let found: string | undefined;
  return () => {
    found ??= find();
    if (!found) throw new MissingTool(`The tests need ${advice}`);
    return found;
  };
}

function children(directory: string): string[] {
  return existsSync(directory) ? readdirSync(directory).map((name) => join(directory, name)) : [];
}

/** The home of a JDK 17: the one Java that every Spark and Hadoop version here runs on. */
export const javaHome = required('JDK 17: install it (apt install openjdk-17-jdk-headless) or set JAVA_HOME.', () => {
  const homes = [process.env.JAVA_HOME, '', ...children('/usr/lib/jvm')].filter((home) => home !== undefined);
  for (const candidate of homes) {
    const settings = probe(candidate ? join(candidate, 'bin/java') : 'java', '-XshowSettings:properties', '-version');
    const home = settings?.match(/java\.home = (.*)/)?.[1];
    if (home && settings?.includes('java.specification.version = 17') && existsSync(join(home, 'bin/javac'))) {
      return home;
    }
  }
});

export function jdkTool(name: 'java' | 'javac' | 'jar'): string {
  return join(javaHome(), 'bin', name);
}

export const maven = required('Maven: install it (apt install maven).', () => probe('mvn', '--version') && 'mvn');

export const micromamba = required(
  'micromamba, to download programs from conda-forge: install it and put it on PATH.',
  () => probe('micromamba', '--version') && 'micromamba',
);

/** The real path of an interpreter with pip whose version matches, from PATH or else from pyenv. */
function findPython(version: RegExp, commands: string[]): string | undefined {
  const ask = (command: string) => {
    const script =
      'import importlib.util as u, sys; assert u.find_spec("pip"); print(sys.version, sys.executable, sep="\\0")';
    const [found, executable] = probe(command, '-c', script)?.trim().split('\0') ?? [];
    return found && version.test(found) ? executable : undefined;
  };
  const fromPyenv = () => {
    const root = probe('pyenv', 'root')?.trim();
    return root ? children(join(root, 'versions')).map((home) => join(home, 'bin/python')) : [];
  };
  for (const candidates of [() => commands, fromPyenv]) {
    for (const command of candidates()) {
      const executable = ask(command);
      if (executable) return executable;
    }
  }
}

export const python = required('Python 3.10 or 3.11 with pip: install it (pyenv install 3.11).', () =>
  findPython(/^3\.1[01]\./, ['python3', 'python3.11', 'python3.10']),
);

export const python37 = required('Python 3.7 with pip, for Spark 2.4.5: install it (pyenv install 3.7).', () =>
  findPython(/^3\.7\./, ['python3.7']),
);
