// Writes the files that a query from files to a file sink writes, with a line of text for a row.
// As a program it runs until its marker appears: model-query.js CHECKPOINT INPUT SINK MARKER
import { randomUUID } from 'node:crypto';
import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath, pathToFileURL } from 'node:url';

const COMPACT_INTERVAL = 10;
const IS_PROGRAM = process.argv[1] === fileURLToPath(import.meta.url);
/** A batch that a test runs by itself is an hour old, so that ckpt need not watch whether its job still runs. */
const now = () => Date.now() - (IS_PROGRAM ? 0 : 3_600_000);
const namesIn = (folder) => (existsSync(folder) ? readdirSync(folder).filter((name) => !/^[._]/.test(name)) : []);
const isCompacting = (batch) => (batch + 1) % COMPACT_INTERVAL === 0;

function put(path, text) {
  const hidden = `${dirname(path)}/.${basename(path)}.tmp`;
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(hidden, text);
  utimesSync(hidden, now() / 1000, now() / 1000);
  renameSync(hidden, path);
}

const putLog = (path, entries) => put(path, ['v1', ...entries.map((entry) => JSON.stringify(entry))].join('\n'));

function entriesIn(log, upTo = Infinity) {
  const names = namesIn(log).filter((name) => parseInt(name) <= upTo);
  const from = Math.max(0, ...names.filter((name) => name.endsWith('.compact')).map((name) => parseInt(name)));
  return names
    .filter((name) => parseInt(name) >= from)
    .flatMap((name) => readFileSync(`${log}/${name}`, 'utf8').trim().split('\n').slice(1))
    .map((line) => JSON.parse(line));
}

function append(log, batch, entries) {
  if (isCompacting(batch)) putLog(`${log}/${batch}.compact`, [...entriesIn(log, batch - 1), ...entries]);
  else putLog(`${log}/${batch}`, entries);
}

/** As a reader sees a folder: through its log, if it has one. */
function filesIn(folder) {
  if (existsSync(`${folder}/_spark_metadata`))
    return entriesIn(`${folder}/_spark_metadata`).map(({ path }) => fileURLToPath(path));
  return namesIn(folder).map((name) => `${folder}/${name}`);
}

const rowsOf = (files) => files.flatMap((file) => readFileSync(file, 'utf8').trim().split('\n'));

export const rowsIn = (folder) => rowsOf(filesIn(folder)).sort();

/** Logs the new input as the next batch, if there is any. */
function plan(checkpoint, input, batch) {
  const seen = new Set(entriesIn(`${checkpoint}/sources/0`, batch - 1).map(({ path }) => fileURLToPath(path)));
  const fresh = filesIn(input).filter((file) => !seen.has(file));
  if (fresh.length === 0) return false;
  if (!existsSync(`${checkpoint}/metadata`)) put(`${checkpoint}/metadata`, JSON.stringify({ id: randomUUID() }));
  const logged = (file) => ({
    path: pathToFileURL(file).href,
    timestamp: Math.floor(statSync(file).mtimeMs),
    batchId: batch,
  });
  append(`${checkpoint}/sources/0`, batch, fresh.map(logged));
  putLog(`${checkpoint}/offsets/${batch}`, [
    { batchWatermarkMs: 0, batchTimestampMs: now(), conf: {} },
    { logOffset: batch },
  ]);
  return true;
}

/** Runs the batch that is planned and not committed, or else a new one. */
export function runBatch({ checkpoint, input, sink }) {
  const batch = Math.max(-1, ...namesIn(`${checkpoint}/commits`).map(Number)) + 1;
  if (!existsSync(`${checkpoint}/offsets/${batch}`) && !plan(checkpoint, input, batch)) return;
  const fresh = entriesIn(`${checkpoint}/sources/0`, batch)
    .filter(({ batchId }) => batchId === batch)
    .map(({ path }) => fileURLToPath(path));
  // Spark skips a batch that the sink holds already.
  if (!namesIn(`${sink}/_spark_metadata`).some((name) => parseInt(name) >= batch)) {
    const file = `${sink}/part-00000-${randomUUID()}-c000.txt`;
    put(file, `${rowsOf(fresh).join('\n')}\n`);
    const { size, mtimeMs } = statSync(file);
    const facts = {
      size,
      isDir: false,
      modificationTime: Math.floor(mtimeMs),
      blockReplication: 1,
      blockSize: 1 << 25,
    };
    append(`${sink}/_spark_metadata`, batch, [{ path: pathToFileURL(file).href, ...facts, action: 'add' }]);
  }
  putLog(`${checkpoint}/commits/${batch}`, [{ nextBatchWatermarkMs: 0 }]);
}

if (IS_PROGRAM) {
  const [checkpoint, input, sink, marker] = process.argv.slice(2).map((text) => text.replace(/^file:\/\//, ''));
  writeFileSync(`${marker}.pid`, String(process.pid));
  while (existsSync(input) && !existsSync(marker)) {
    runBatch({ checkpoint, input, sink });
    await sleep(50);
  }
  for (const path of [`${marker}.pid`, marker]) rmSync(path, { force: true });
}
