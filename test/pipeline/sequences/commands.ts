// What a sequence is made of: batches, commands, damage and kills.
import { existsSync, readdirSync, rmSync, truncateSync } from 'node:fs';
import fc from 'fast-check';
import { expect } from 'vitest';
import { LAYOUTS, World, type Engine, type Kill, type Layout } from './world.ts';

type Command = fc.AsyncCommand<object, World>;

const command = (name: string, run: (world: World) => Promise<unknown>): Command => ({
  check: () => true,
  run: async (_, world) => void (await run(world)),
  toString: () => name,
});

const batchesIn = (log: string) =>
  readdirSync(log)
    .filter((name) => /^\d/.test(name))
    .sort((left, right) => parseInt(left) - parseInt(right));
const killed = (at?: Kill) => (at === undefined ? '' : `, killed at write ${at}`);

/** A job that nothing has harmed must resume: anything else is a false alarm. */
async function runBoth(world: World) {
  if (!(await world.runIfResumable(world.writer))) {
    expect(world.isHarmed, `a false alarm:\n${(await world.inspect(world.writer)).text}`).toBe(true);
    return;
  }
  if (!world.hasReader) return;
  if (existsSync(world.reader.checkpoint)) await world.followFixes(world.reader);
  world.hasReader = await world.runIfResumable(world.reader);
}

const batch = command('a batch', (world) => {
  world.feed();
  return runBoth(world);
});

async function inPlace(world: World, name: string, flags: string[], killAt?: Kill) {
  const { checkpoint, sink } = world.writer;
  const { code, json } = await world.change([name, checkpoint, '--sink', sink, ...flags], killAt);
  if (code === 0) world.lastOriginals = json.keptAt ?? json.sink?.keptAt ?? world.lastOriginals;
}

export const rewind = (back: number, killAt?: Kill) =>
  command(`rewind by ${back}${killed(killAt)}`, (world) => {
    const toBatch = Math.max(0, batchesIn(`${world.writer.checkpoint}/commits`).length - 1 - back);
    return inPlace(world, 'rewind', ['--to-batch', String(toBatch)], killAt);
  });

const repair = (killAt?: Kill) => command(`repair${killed(killAt)}`, (world) => inPlace(world, 'repair', [], killAt));

const undo = (killAt?: Kill) =>
  command(
    `undo${killed(killAt)}`,
    async (world) => world.lastOriginals && world.change(['undo', world.lastOriginals], killAt),
  );

const migrate = (killAt?: Kill) =>
  command(`migrate${killed(killAt)}`, async (world) => {
    const [from, to] = [world.writer, world.queryAt(world.nextRoot)];
    const bring = ['--bring', `${from.input}=${to.input}`, '--bring', `${from.sink}=${to.sink}`];
    const { code, text } = await world.change(['migrate', from.checkpoint, to.checkpoint, ...bring], killAt, to);
    if (code === 0) world.arriveAtNextRoot();
    else expect(world.isHarmed, text).toBe(true);
  });

const backup = command('backup', (world) =>
  world.change(['backup', world.writer.checkpoint, `${world.repository}/${world.root.at(-1)}`]),
);

const restore = (killAt?: Kill) =>
  command(`restore${killed(killAt)}`, async (world) => {
    const { checkpoint, sink } = world.writer;
    const repository = `${world.repository}/${world.root.at(-1)}`;
    if (!existsSync(repository)) return;
    await world.change(['restore', repository, checkpoint, '--replace', '--sink', sink, '--rewind-sink'], killAt);
  });

const harm = (name: string, run: (world: World) => void) =>
  command(name, async (world) => {
    world.isHarmed = true;
    run(world);
  });

const DAMAGES = [
  harm("lose the sink's newest batch", ({ writer: { sink } }) => {
    const newest = batchesIn(`${sink}/_spark_metadata`).at(-1);
    for (const name of [newest, `.${newest}.crc`]) rmSync(`${sink}/_spark_metadata/${name}`, { force: true });
  }),
  harm('tear the newest commit', ({ writer: { checkpoint } }) => {
    const newest = batchesIn(`${checkpoint}/commits`).at(-1);
    if (newest === undefined) return;
    truncateSync(`${checkpoint}/commits/${newest}`, 1);
    rmSync(`${checkpoint}/commits/.${newest}.crc`, { force: true });
  }),
  command('archive the input', async (world) => {
    if (await world.runIfResumable(world.writer)) world.archiveInput();
  }),
];

const killAt = fc.option(fc.integer({ min: 1, max: 60 }), { nil: undefined, freq: 2 });

export const sequences = (maxCommands: number) =>
  fc.record({
    layout: fc.constantFrom(...(Object.keys(LAYOUTS) as Layout[])),
    withoutRename: fc.boolean(),
    commands: fc.commands(
      [
        fc.constant(batch),
        fc.constant(batch),
        fc.tuple(fc.integer({ min: 1, max: 3 }), killAt).map(([back, at]) => rewind(back, at)),
        killAt.map(repair),
        killAt.map(undo),
        killAt.map(migrate),
        fc.constant(backup),
        killAt.map(restore),
        fc.constantFrom(...DAMAGES),
      ],
      { maxCommands, size: 'max' },
    ),
  });

/** Every sequence begins with a job that has run, and ends with a repair and a batch. */
export async function play(
  engine: Engine,
  sequence: { layout: Layout; withoutRename?: boolean; commands: Iterable<Command> },
) {
  const { layout, withoutRename = false, commands } = sequence;
  const real = new World(engine, layout, withoutRename);
  await fc.asyncModelRun(() => ({ model: {}, real }), [batch, batch, batch, ...commands, batch, repair(), batch]);
}
