import { mkdirSync } from 'node:fs';
import { backup, copy, migrate, restore, rewrite, type MappingOptions, repair } from '../../../src/index.ts';
import { hasFileSink, hasOutputFolder, pathsOf, readsFiles, type Move } from './case.ts';
import type { Operator } from './operator.ts';
import { mapPaths, NEW, NEW_HOST, OLD, OLD_HOST, world, type Paths } from './world.ts';

const REPOSITORY = 's3a://backups/job';

/** The same paths on the new cluster. What lies elsewhere stays there. */
export const onNewCluster = (from: Paths, cluster = NEW) =>
  mapPaths(from, (path) => path.replace(OLD, cluster).replace(`webhdfs://${OLD_HOST}`, `webhdfs://${NEW_HOST}`));

interface Way extends Pick<MappingOptions, 'set' | 'unset' | 'leave' | 'map'> {
  to?: (from: Paths) => Paths;
  /** How the checkpoint and a file sink get there. */
  by?: 'migrate' | 'rewrite' | 'restore' | 'archive' | 'hand';
  /** `empty` makes the folder only; `forgotten` not even that. */
  input?: 'copied' | 'copied without times' | 'empty' | 'forgotten';
  output?: 'copied' | 'copied by hand' | 'forgotten';
  /** ckpt runs where there is no Hadoop configuration. */
  laptop?: boolean;
}

async function carry(operator: Operator, by: Way['by'], source: string, destination: string, options: MappingOptions) {
  if (by === 'migrate') return operator.run(migrate, { source, destination, ...options });
  if (by === 'archive') {
    const archive = `${REPOSITORY}-${source.split('/').at(-1)}.tgz`;
    await operator.run(copy, { source, destination: archive });
    return operator.run(migrate, { source: archive, destination, ...options });
  }
  if (by === 'restore') {
    const repository = `${REPOSITORY}-${source.split('/').at(-1)}`;
    const { id } = await operator.run(backup, { source, repository });
    return operator.run(restore, { repository, id: id ?? undefined, destination, ...options });
  }
  operator.copyByHand(source, destination);
  if (by === 'rewrite') return operator.run(rewrite, { location: destination, ...options });
}

async function carryInput(operator: Operator, how: Way['input'], source: string, destination: string) {
  if (how === 'copied' && operator.exists(source)) await operator.run(copy, { source, destination, plain: true });
  if (how === 'copied without times') operator.copyByHand(source, destination, { keepTimes: false });
  if (how === 'empty') mkdirSync(world.local(destination), { recursive: true });
}

/** The job's code on the new cluster: a path without a file system stays so, where it still means the same. */
function asInCode(operator: Operator, to: Paths): Paths {
  const paths = { ...to };
  for (const [role, path] of Object.entries(pathsOf(operator.job))) {
    if (path.startsWith('/') && world.local(path) === world.local(to[role])) paths[role] = path;
  }
  return paths;
}

/** A move to the new cluster as the manual describes it, but for what `way` says. Then the old cluster is gone. */
export function moveBy(name: string, way: Way = {}): Move {
  const { to: place = onNewCluster, by = 'migrate', input = 'copied', output = 'copied', laptop, ...mapping } = way;
  return {
    name,
    async carryOut(operator, from) {
      const { job } = operator;
      const to = place(from);
      const moves = (role: keyof Paths) => from[role] !== to[role];
      const pathOf = (address: string) => address.replace(/^hdfs:\/\/[^/]*/, '');
      const roles = ['input', 'output'] as const;
      const inCheckpoint = roles.filter((role) => (role === 'input' ? readsFiles(job) : job.kind === 'dstream'));
      // On HDFS, ckpt moves the other addresses to the checkpoint's new NameNode by itself.
      const follows = (role: keyof Paths) =>
        to.checkpoint.startsWith('hdfs:') && pathOf(from[role]) === pathOf(to[role]);
      const map = inCheckpoint
        .filter((role) => moves(role) && !follows(role))
        .map((role) => ({ from: from[role], to: to[role] }));

      world.workOn(NEW_HOST, { laptop });
      if (readsFiles(job) && moves('input')) await carryInput(operator, input, from.input, to.input);
      if (hasFileSink(job) && moves('output') && output !== 'forgotten' && operator.exists(from.output)) {
        await carry(operator, output === 'copied' ? by : 'hand', from.output, to.output, {});
      }
      if (hasOutputFolder(job) && !hasFileSink(job) && moves('output') && output !== 'forgotten') {
        await operator.run(copy, { source: from.output, destination: to.output, plain: true });
      }
      const sink = hasOutputFolder(job) ? to.output : undefined;
      if (moves('checkpoint')) await carry(operator, by, from.checkpoint, to.checkpoint, { map, sink, ...mapping });
      world.terminateOldCluster();
      return asInCode(operator, to);
    },
  };
}

export const IN_PLACE: Move = { name: 'in place', carryOut: async ({ job }) => pathsOf(job) };
export const PLAIN_COPY = moveBy('plain copy', { by: 'hand' });
export const MIGRATE = moveBy('migrate');
export const REWRITE = moveBy('copy by hand, rewrite', { by: 'rewrite' });
export const RESTORE = moveBy('backup, restore', { by: 'restore' });
export const THROUGH_ARCHIVE = moveBy('copy to an archive, migrate', { by: 'archive' });

export const TO_OTHER_PATHS = moveBy('migrate to other paths', {
  to: () => ({ checkpoint: `${NEW}/jobs/a b/state`, input: `${NEW}/data/day=1/new`, output: `${NEW}/data/résultat` }),
});

export const TO_S3 = moveBy('migrate to S3', {
  to: () => ({ checkpoint: 's3a://checkpoints/job', input: 's3a://data/in', output: 's3a://data/out' }),
});

/** The checkpoint alone goes to another folder of the same cluster. */
export const besideIt = (name: string, by: Way['by']): Move => ({
  name,
  async carryOut(operator, from) {
    const checkpoint = `${OLD}/jobs/moved`;
    await carry(operator, by, from.checkpoint, checkpoint, {
      sink: hasOutputFolder(operator.job) ? from.output : undefined,
    });
    operator.remove(from.checkpoint);
    return { ...pathsOf(operator.job), checkpoint };
  },
});

/** The checkpoint is lost, and the newest backup is two batches old. Input and output went on. */
export const olderBackup = (rewindSink = false): Move => ({
  name: `restore an older backup${rewindSink ? ' with --rewind-sink' : ''}`,
  async carryOut(operator, from) {
    await operator.earlier(() => operator.run(backup, { source: from.checkpoint, repository: REPOSITORY }));
    operator.remove(from.checkpoint);
    const sink = hasOutputFolder(operator.job) ? from.output : undefined;
    await operator.run(restore, { repository: REPOSITORY, destination: from.checkpoint, sink, rewindSink });
    return pathsOf(operator.job);
  },
});

export const OLDER_BACKUP = olderBackup();

export const inPlace = (
  name: string,
  command: typeof repair,
  more: (location: string) => Promise<object> | object,
): Move => ({
  name,
  async carryOut(operator, { checkpoint: location, output }) {
    await operator.run(command, {
      location,
      sink: hasOutputFolder(operator.job) ? output : undefined,
      ...(await more(location)),
    });
    return pathsOf(operator.job);
  },
});

export const REPAIR = inPlace('repair', repair, () => ({}));
