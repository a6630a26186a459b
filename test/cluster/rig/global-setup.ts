import { rmSync } from 'node:fs';
import { newCluster, oldCluster } from './hdfs.ts';
import { s3 } from './s3.ts';
import { startAll } from './server.ts';
import { javaHome, maven, python } from './tools.ts';
import { workspace } from './workspace.ts';

const SERVERS = { old: oldCluster, new: newCluster, s3 };

function chosenServers() {
  const names = (process.env.CKPT_TEST_SERVERS || Object.keys(SERVERS).join()).split(',');
  return names
    .filter((name) => name !== 'none')
    .map((name) => {
      if (name in SERVERS) return SERVERS[name as keyof typeof SERVERS];
      throw new Error(`CKPT_TEST_SERVERS takes old, new, s3 or none, not "${name}".`);
    });
}

/** Starts the servers that all cluster tests share. */
export default async function setup(): Promise<() => Promise<void>> {
  for (const findTool of [javaHome, maven, python]) findTool();
  const keep = Boolean(process.env.CKPT_TEST_DIR);
  const directory = workspace();
  const servers = await startAll(chosenServers());
  return async () => {
    await servers.stop();
    if (keep || process.exitCode) console.error(`The servers' and jobs' logs are in ${directory}`);
    else rmSync(directory, { recursive: true, force: true });
  };
}
