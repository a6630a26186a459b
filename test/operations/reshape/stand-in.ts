import { chmodSync, existsSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratch, writeFiles } from '../../helpers/scratch.ts';

/** A SPARK_HOME whose commands are spark-submit.js, with a cache and a temporary folder of its own. */
export function standInSpark(version = '3.5.5') {
  const folder = scratch();
  const [home, log, temporary] = [join(folder, 'spark home'), join(folder, 'runs'), join(folder, 'tmp')];
  const script = `#!/bin/sh\nexec '${process.execPath}' '${import.meta.dirname}/spark-submit.js' "$@"\n`;
  writeFiles(home, {
    [`jars/spark-core_2.12-${version}.jar`]: '',
    'bin/spark-submit': script,
    'bin/spark-class': script,
  });
  for (const name of ['spark-submit', 'spark-class']) chmodSync(join(home, 'bin', name), 0o755);
  mkdirSync(temporary);
  return {
    folder,
    temporary,
    env: { SPARK_HOME: home, XDG_CACHE_HOME: join(folder, 'cache'), TMPDIR: temporary, STAND_IN_LOG: log },
    /** The arguments and the plan of each spark-submit so far. */
    runs: () => (existsSync(log) ? readFileSync(log, 'utf8').trim().split('\n') : []).map((line) => JSON.parse(line)),
  };
}
