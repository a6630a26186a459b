import { cpSync, existsSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { expect, test } from 'vitest';
import { condaPrefix } from '../cluster/rig/conda.ts';
import { ROOT, start, type RunOptions } from '../helpers/cli.ts';
import { samplePath } from '../helpers/samples.ts';
import { scratch, writeFiles } from '../helpers/scratch.ts';
import { NEW } from '../operations/sample.ts';

const INSTALL = ['install', '--prefer-offline', '--no-audit', '--no-fund'];
const timeout = 600_000;

async function output(program: string, args: string[], options?: RunOptions): Promise<string> {
  const { code, stdout, text } = await start(program, args, options).done;
  expect(code, text).toBe(0);
  return stdout.trim();
}

/** A sample for each codec, so that every native and WebAssembly dependency is loaded. */
async function expectMainJobRuns(ckpt: string, env?: RunOptions['env']) {
  const cwd = scratch();
  for (const sample of ['pyspark-stateful', 'scala-files', 'scala-kafka']) {
    await output(ckpt, ['migrate', samplePath(sample), `${sample}.tgz`, '--as', NEW], { cwd, env });
    expect(await output(ckpt, ['inspect', `${sample}.tgz`, '--at', NEW], { cwd, env })).toMatch(/^Resumable/);
  }
  const keys = { AWS_ACCESS_KEY_ID: 'a', AWS_SECRET_ACCESS_KEY: 'b', AWS_REGION: 'us-east-1' };
  const overS3 = await start(ckpt, ['backups', 's3://bucket/job', '--json'], { cwd, env: { ...env, ...keys } }).done;
  expect(overS3.json.error.code).toBe('unreachable');
}

/** The project's own files, without what an install or a build has made. */
async function cleanCopy(): Promise<string> {
  const copy = scratch();
  const listed = await output('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'], { cwd: ROOT });
  for (const path of listed.split('\0').filter((name) => name !== '' && existsSync(ROOT + name))) {
    mkdirSync(dirname(`${copy}/${path}`), { recursive: true });
    cpSync(ROOT + path, `${copy}/${path}`);
  }
  return copy;
}

test("npm pack's tarball holds no tests, and gives the command and the typed library", { timeout }, async () => {
  const project = await cleanCopy();
  symlinkSync(`${ROOT}node_modules`, `${project}/node_modules`);
  const [{ filename, files }] = JSON.parse(await output('npm', ['pack', '--json', '--silent'], { cwd: project }));
  const tops = new Set(files.map(({ path }) => path.split('/')[0]));
  expect([...tops].sort()).toEqual([
    'LICENSE',
    'README.md',
    'bin',
    'dist',
    'docs',
    'examples',
    'package.json',
    'schemas',
    'spark',
  ]);

  const cwd = writeFiles(scratch(), {
    'package.json': '{"type": "module"}',
    'use.ts': `import { inspect, type InspectReport } from 'ckpt';
      const report: InspectReport = await inspect({ location: ${JSON.stringify(samplePath('scala-kafka'))} });
      console.log(report.kind === 'dstream' && report.job?.batchInterval);`,
  });
  await output('npm', [...INSTALL, `${project}/${filename}`], { cwd });
  await expectMainJobRuns(`${cwd}/node_modules/.bin/ckpt`);
  const flags = [
    '--strict',
    '--skipLibCheck',
    '--module',
    'nodenext',
    '--typeRoots',
    `${ROOT}node_modules/@types`,
    '--types',
    'node',
  ];
  await output(`${ROOT}node_modules/.bin/tsc`, [...flags, 'use.ts'], { cwd });
  expect(await output(process.execPath, ['use.js'], { cwd })).toMatch(/^\d+000$/);
});

test('it installs from a git URL', { timeout }, async () => {
  const project = await cleanCopy();
  const git = (...args: string[]) =>
    output('git', ['-c', 'user.name=test', '-c', 'user.email=test@localhost', ...args], { cwd: project });
  await git('init');
  await git('add', '.');
  await git('commit', '--no-gpg-sign', '-m', 'Snapshot');
  const cwd = writeFiles(scratch(), { 'package.json': '{}' });
  await output('npm', [...INSTALL, `git+file://${project}`], { cwd });
  await expectMainJobRuns(`${cwd}/node_modules/.bin/ckpt`);
});

test(
  'the standalone archive runs through a link, with no node on PATH, and under glibc 2.17',
  { timeout },
  async () => {
    const folder = scratch();
    const archive = await output(`${ROOT}node_modules/.bin/tsx`, ['scripts/standalone.ts', folder], { cwd: ROOT });
    await output('tar', ['-xzf', archive], { cwd: folder });
    const tools = scratch();
    for (const tool of ['dirname', 'readlink'])
      symlinkSync(await output('sh', ['-c', `command -v ${tool}`]), `${tools}/${tool}`);
    symlinkSync(`${folder}/ckpt/ckpt`, `${tools}/ckpt`);
    await expectMainJobRuns(`${tools}/ckpt`, { PATH: tools });

    const [platform, machine, loader] =
      process.arch === 'arm64'
        ? ['aarch64', 'aarch64', 'ld-linux-aarch64.so.1']
        : ['64', 'x86_64', 'ld-linux-x86-64.so.2'];
    const libraries = `${condaPrefix(`sysroot_linux-${platform}`, '2.17')}/${machine}-conda-linux-gnu/sysroot/lib64`;
    const node = `${libraries}/${loader} --inhibit-cache --library-path ${libraries} ${folder}/ckpt/runtime/bin/node`;
    expect(await output('sh', ['-c', `${node} -p 'process.report.getReport().header.glibcVersionRuntime'`])).toBe(
      '2.17',
    );
    writeFileSync(`${tools}/old`, `#!/bin/sh\nexec ${node} ${folder}/ckpt/bin/ckpt.js "$@"\n`, { mode: 0o755 });
    await expectMainJobRuns(`${tools}/old`, { PATH: tools });
  },
);
