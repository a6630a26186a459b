import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync, renameSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { backup } from '../../../src/index.ts';
import { judgeRetention } from '../../../src/operations/backup/retention.ts';
import { condaPrefix } from '../../cluster/rig/conda.ts';
import { waitFor } from '../../cluster/rig/wait.ts';
import { ROOT, start } from '../../helpers/cli.ts';
import { listen } from '../../helpers/http-server.ts';
import { copyOfSample } from '../../helpers/samples.ts';
import { scratch, writeFiles } from '../../helpers/scratch.ts';
import { fresh } from './repositories.ts';

const EXAMPLES = `${ROOT}examples/backup`;

// conda-forge's Prometheus comes without promtool, so the server itself is asked.
test('Prometheus reads the metrics of a job with any name, and raises the alert for a fresh start', async () => {
  const [source, options] = [`${scratch()}/a "job"\\ of mine}`, { repository: fresh(), metricsFile: fresh() }];
  await backup({ source: copyOfSample('scala-kafka'), repository: options.repository });
  renameSync(copyOfSample('structured-kafka'), source);
  await backup({ source, ...options });
  const metrics = readFileSync(options.metricsFile, 'utf8');
  for (const used of readFileSync(`${EXAMPLES}/alerts.yml`, 'utf8').match(/ckpt_backup_\w+/g)!)
    expect(metrics).toContain(`\n${used}{`);

  const [exporter, spare] = [await listen((_, response) => response.end(metrics)), await listen(() => undefined)];
  onTestFinished(exporter.stop);
  await spare.stop();
  const config = {
    global: { scrape_interval: '200ms', evaluation_interval: '200ms' },
    rule_files: [`${EXAMPLES}/alerts.yml`],
    scrape_configs: [{ job_name: 'node', static_configs: [{ targets: [exporter.authority] }] }],
  };
  const cwd = writeFiles(scratch(), { 'prometheus.yml': JSON.stringify(config) });
  const program = `${condaPrefix('prometheus', '2.34.0')}/bin/prometheus`;
  const { child, done } = start(program, [`--web.listen-address=${spare.authority}`], { cwd });
  const ended = new AbortController();
  void done.then(({ text }) => ended.abort(text));
  try {
    const afresh = async () => {
      const { data } = await (await fetch(`${spare.origin}/api/v1/alerts`)).json();
      return data.alerts.find(({ labels }) => labels.alertname === 'CkptJobStartedAfresh');
    };
    expect(await waitFor(afresh, { signal: ended.signal })).toMatchObject({
      state: 'firing',
      labels: { ckpt_job: source },
    });
  } finally {
    child.kill();
    await done;
  }
});

test('systemd has nothing to say against the unit', () => {
  const { status, stdout, stderr, error } = spawnSync('systemd-analyze', ['verify', `${EXAMPLES}/ckpt-backup.service`]);
  expect(error, 'This test needs systemd-analyze on PATH').toBeUndefined();
  expect([status, `${stdout}${stderr}`.split('\n').filter((line) => line.includes('ckpt'))]).toEqual([0, []]);
});

test('the rules keep what restic keeps', () => {
  const env = { TZ: 'UTC', HOME: scratch(), RESTIC_REPOSITORY: fresh(), RESTIC_PASSWORD: 'test' };
  const restic = (...args: string[]) =>
    execFileSync(`${condaPrefix('restic', '0.18.1')}/bin/restic`, ['--quiet', '--no-cache', ...args], {
      env,
      encoding: 'utf8',
    });
  const folder = writeFiles(scratch(), { file: '' });
  // Across a year's end, with a Sunday's last minute and a Monday's first.
  const times = [
    '2020-12-20 09:00',
    '2020-12-20 23:59',
    '2020-12-21 00:00',
    '2020-12-31 12:00',
    '2021-01-02 10:10',
    '2021-01-02 10:50',
    '2021-01-02 11:50',
  ];
  restic('init');
  for (const time of times) restic('backup', '--time', `${time}:00`, folder);
  const backups = times.map((time, order) => {
    const history = { id: 'one', order, follows: [], batchSince: 0, lostState: [] };
    return { id: time, time, taken: Date.parse(`${time}Z`), history, resumable: true, damaged: false, shallow: false };
  });
  for (const [flags, options] of [
    ['--keep-weekly 3', { keepWeekly: 3 }],
    ['--keep-daily 9', { keepDaily: 9 }],
    ['--keep-hourly 3 --keep-last 1', { keepHourly: 3, keep: 1 }],
    ['--keep-within 1h', { keepWithin: 3_600_000 }],
  ] as const) {
    const [{ keep }] = JSON.parse(restic('forget', '--dry-run', '--json', ...flags.split(' ')));
    const kept = judgeRetention({ backups, unreadable: [] }, times.at(-1)!, options).filter(
      ({ reasons }) => reasons.length > 0,
    );
    expect(
      kept.map(({ time }) => time),
      flags,
    ).toEqual(keep.map(({ time }) => time.slice(0, 16).replace('T', ' ')).sort());
  }
});
