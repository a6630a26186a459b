// The file is the only memory: each round reads it and writes it anew, so its figures outlast a restart and suit cron.
import { access, constants, open, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { collect } from '../../stores/content.ts';
import { temporarySibling } from '../../stores/temporary-name.ts';
import { CkptError, messageOf, systemCodeOf, usageError } from '../../support/errors.ts';
import { MIB } from '../../support/units.ts';

const PREFIX = 'ckpt_backup_';
const LARGEST = 16 * MIB;

const METRICS = {
  last_success_timestamp_seconds: ['gauge', 'When the last good backup was taken; 0 if none has been.'],
  safe_up_to_timestamp_seconds: ['gauge', 'The time up to which the last good backup holds the data of the job.'],
  duration_seconds: ['gauge', 'How long the last round took.'],
  stored_bytes: ['gauge', 'New content that the last round stored.'],
  size_bytes: ['gauge', 'The size of the last good backup.'],
  failures_total: ['counter', 'Rounds without a good backup.'],
  started_afresh: ['gauge', '1 while the repository holds an earlier history of the job.'],
} as const;

type Metric = keyof typeof METRICS;
type Figures = Partial<Record<Metric, number>>;

/** What one round did for one job. */
export interface JobMeasure {
  job: string;
  repository: string;
  storedBytes?: number;
  /** Of a good backup only. */
  good?: { time: string; safeUpTo: string | null; bytes: number; startedAfresh: boolean };
}

function labelsOf({ job, repository }: JobMeasure): string {
  const quoted = (text: string): string => `"${text.replace(/[\\"]/g, '\\$&').replaceAll('\n', '\\n')}"`;
  // Prometheus keeps the label `job` for what it scrapes.
  return `{ckpt_job=${quoted(job)},repository=${quoted(repository)}}`;
}

/** Each job's figures, by its labels. A file that something else has written is refused. */
async function readFigures(file: string): Promise<Map<string, Figures>> {
  const handle = await open(file, constants.O_RDONLY | constants.O_NONBLOCK).catch((error: unknown) => {
    if (systemCodeOf(error) !== 'ENOENT') throw error;
  });
  const isFile = handle ? (await handle.stat()).isFile() : true;
  const chunks = handle && isFile ? handle.createReadStream({ autoClose: false }) : [];
  const text = String(await collect({ chunks }, file, LARGEST).finally(() => handle?.close()));
  if (!isFile || (text !== '' && !text.startsWith(`# HELP ${PREFIX}`)))
    throw new CkptError('occupied', `${file} is not a file of ckpt's metrics`, {
      hint: 'Name a new file, such as ckpt.prom.',
    });
  const figures = new Map<string, Figures>();
  for (const line of text.split('\n')) {
    const [, metric = '', labels = '', value] = /^ckpt_backup_(\w+)(\{.*\}) ([\d.]+)$/s.exec(line) ?? [];
    if (metric in METRICS) figures.set(labels, { ...figures.get(labels), [metric]: Number(value) });
  }
  return figures;
}

export async function checkMetricsFile({ metricsFile: file }: { metricsFile?: string }): Promise<void> {
  if (file === undefined) return;
  try {
    await access(dirname(resolve(file)), constants.W_OK);
    await readFigures(file);
  } catch (error) {
    if (error instanceof CkptError) throw error;
    throw usageError(`--metrics-file ${file} cannot be written: ${messageOf(error)}`, 'Name a file in a local folder.');
  }
}

function updated(
  before: Figures | undefined,
  { good, storedBytes = 0 }: Partial<JobMeasure>,
  seconds: number,
): Figures {
  const { failures_total: failures = 0, last_success_timestamp_seconds: last = 0 } = before ?? {};
  const round = { duration_seconds: seconds, stored_bytes: storedBytes };
  if (!good) return { ...before, ...round, last_success_timestamp_seconds: last, failures_total: failures + 1 };
  return {
    ...round,
    last_success_timestamp_seconds: Date.parse(good.time) / 1000,
    safe_up_to_timestamp_seconds: good.safeUpTo === null ? undefined : Date.parse(good.safeUpTo) / 1000,
    size_bytes: good.bytes,
    failures_total: failures,
    started_afresh: Number(good.startedAfresh),
  };
}

/** `failed` is for a round that ended before it knew its jobs: it counts for all in the file, or else for this one. */
export async function recordRound(
  file: string,
  round: { jobs: readonly JobMeasure[] } | { failed: JobMeasure },
  milliseconds: number,
): Promise<void> {
  const before = await readFigures(file);
  const known = [...before.keys()];
  const measures: (readonly [string, Partial<JobMeasure>])[] =
    'jobs' in round
      ? round.jobs.map((job) => [labelsOf(job), job])
      : (known.length > 0 ? known : [labelsOf(round.failed)]).map((labels) => [labels, {}]);
  const seconds = Math.round(milliseconds) / 1000;
  const jobs = measures.map(([labels, measure]) => ({
    labels,
    figures: updated(before.get(labels), measure, seconds),
  }));
  const lines = Object.entries(METRICS).flatMap(([metric, [type, help]]) => [
    `# HELP ${PREFIX}${metric} ${help}`,
    `# TYPE ${PREFIX}${metric} ${type}`,
    ...jobs.flatMap(({ labels, figures }) => {
      const value = figures[metric as Metric];
      return value === undefined ? [] : `${PREFIX}${metric}${labels} ${value}`;
    }),
  ]);
  const temporary = temporarySibling(resolve(file));
  try {
    await writeFile(temporary, `${lines.join('\n')}\n`, { flush: true });
    await rename(temporary, file);
  } finally {
    await rm(temporary, { force: true });
  }
}
