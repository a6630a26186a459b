import { rmSync, statfsSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { ckptEnv, newCluster, oldCluster, s3, startAll } from '../test/cluster/rig/index.ts';
import { workspace } from '../test/cluster/rig/workspace.ts';
import { ckptCopy, hadoopCopy, rcloneCopy, type Folder } from './copy/contenders.ts';
import { checkCopy, seed, TREES, type TreeName } from './copy/trees.ts';
import { printWebHdfsFloor } from './copy/webhdfs-floor.ts';
import { printTable, settleDisk, type Measurement } from './measure.ts';

// npm run bench -- copy [--trees small,large] [--routes hdfs-s3,s3-hdfs,hdfs-hdfs] [--peers rclone,hadoop,floor|none]
//                       [--transfers 4,16,64] [--tenfold small,large|none]
const OPTIONS = {
  trees: { type: 'string', default: 'small,large' },
  routes: { type: 'string', default: 'hdfs-s3,s3-hdfs,hdfs-hdfs' },
  peers: { type: 'string', default: 'rclone,hadoop,floor' },
  transfers: { type: 'string', default: '16,64' },
  tenfold: { type: 'string', default: 'small,large' },
} as const;

const ROUTES = { 'hdfs-s3': ['old', 's3'], 's3-hdfs': ['s3', 'new'], 'hdfs-hdfs': ['old', 'new'] } as const;
type Route = keyof typeof ROUTES;
type Copy = (from: Folder, to: Folder) => Promise<Measurement>;

const NEEDED_DISK_GIB = 30;
const seeded = new Map<string, Promise<Folder>>();
let copies = 0;

async function timed(label: string, copy: Copy, tree: TreeName, route: Route): Promise<Measurement> {
  const [from, to] = ROUTES[route];
  const key = `${from} ${tree}`;
  if (!seeded.has(key)) seeded.set(key, seed(from, tree));
  const [source, destination] = [await seeded.get(key)!, { server: to, name: `copy-${copies++}` }];
  settleDisk();
  const result = await copy(source, destination);
  await checkCopy(destination, tree);
  console.error(`${tree} ${route} ${label}: ${describe(result)}, ${Math.round(result.peakMiB)} MiB`);
  return result;
}

const describe = (run?: Measurement) => (run ? `${run.seconds.toFixed(1)} s (${run.cpuSeconds.toFixed(1)} CPU)` : '');
const ratio = (ours?: Measurement, theirs?: Measurement) =>
  ours && theirs ? `${(ours.seconds / theirs.seconds).toFixed(2)}×` : '';

function listOf<Item extends string>(text: string, known: readonly Item[]): Item[] {
  const items = text.split(',').filter((item) => item !== 'none') as Item[];
  const unknown = items.find((item) => !known.includes(item));
  if (unknown) throw new Error(`"${unknown}" is none of ${known.join(', ')}.`);
  return items;
}

export default async function copyBenchmark(args: string[]) {
  const { values } = parseArgs({ args, options: OPTIONS });
  const trees = listOf(values.trees, ['tiny', 'small', 'large']);
  const tenfold = listOf(values.tenfold, ['small', 'large']);
  const routes = listOf(values.routes, Object.keys(ROUTES) as Route[]);
  const peers = listOf(values.peers, ['rclone', 'hadoop', 'floor']);
  const keep = Boolean(process.env.CKPT_TEST_DIR);
  const { bavail, bsize } = statfsSync(workspace());
  if (bavail * bsize < NEEDED_DISK_GIB * 2 ** 30) throw new Error(`${workspace()} needs ${NEEDED_DISK_GIB} GiB free.`);

  Object.assign(process.env, ckptEnv);
  const servers = await startAll([oldCluster, newCluster, s3]);
  try {
    // Unmeasured, so that no contender meets a JVM that has not compiled its path yet.
    for (const route of routes) {
      await timed('ckpt', ckptCopy, 'tiny', route);
      if (peers.includes('rclone')) await timed('rclone', (from, to) => rcloneCopy(from, to, 64), 'tiny', route);
    }

    const rows = [];
    const ours = new Map<string, Measurement>();
    for (const tree of trees) {
      for (const route of routes) {
        const ckpt = await timed('ckpt', ckptCopy, tree, route);
        ours.set(`${tree} ${route}`, ckpt);
        let rclone: (Measurement & { transfers: number }) | undefined;
        const settings = new Set(values.transfers.split(',').map((text) => Math.min(Number(text), TREES[tree].files)));
        for (const transfers of peers.includes('rclone') ? settings : []) {
          const run = await timed(`rclone ${transfers}`, (from, to) => rcloneCopy(from, to, transfers), tree, route);
          if (!rclone || run.seconds < rclone.seconds) rclone = { ...run, transfers };
        }
        const hadoop =
          peers.includes('hadoop') && tree !== 'large' ? await timed('hadoop', hadoopCopy, tree, route) : undefined;
        rows.push([
          ...[TREES[tree].title, route, describe(ckpt), Math.round(ckpt.peakMiB)],
          ...[describe(rclone), rclone?.transfers ?? '', ratio(ckpt, rclone), describe(hadoop), ratio(ckpt, hadoop)],
        ]);
      }
    }
    printTable(
      'ckpt copy --plain',
      ['Tree', 'Route', 'ckpt', 'Peak MiB', 'rclone', '--transfers', 'Ratio', 'hdfs dfs -cp', 'Ratio'],
      rows,
    );

    if (peers.includes('floor')) await printWebHdfsFloor();

    const scaled = [];
    for (const tree of tenfold) {
      const route = routes[0];
      const base = ours.get(`${tree} ${route}`) ?? (await timed('ckpt', ckptCopy, tree, route));
      const run = await timed('ckpt', ckptCopy, `tenfold ${tree}`, route);
      scaled.push([TREES[`tenfold ${tree}`].title, route, describe(run), ratio(run, base), Math.round(run.peakMiB)]);
    }
    if (scaled.length > 0)
      printTable('At ten times the files or the size', ['Tree', 'Route', 'ckpt', 'Time', 'Peak MiB'], scaled);
  } finally {
    await servers.stop();
    if (!keep) rmSync(workspace(), { recursive: true, force: true });
  }
}
