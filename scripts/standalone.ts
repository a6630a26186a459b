// Builds one archive that runs on a Linux node without Node.js: this Node, the package and its dependencies.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';

interface Lockfile {
  packages: Record<string, { dev?: boolean }>;
}

const LAUNCHER = `#!/bin/sh
here=$(dirname "$(readlink -f "$0")")
exec "$here/runtime/node" "$here/bin/ckpt.js" "$@"
`;

const node = realpathSync(process.execPath);
if (process.platform !== 'linux') throw new Error('Build the standalone archive on Linux: it holds this Node.js.');
if (/libnode|libuv|libicu/.test(execFileSync('ldd', [node], { encoding: 'utf8' }))) {
  throw new Error(`${node} needs its distribution's libraries. Run this with a Node.js from nodejs.org.`);
}

const { version, files } = JSON.parse(readFileSync('package.json', 'utf8')) as { version: string; files: string[] };
const { packages } = JSON.parse(readFileSync('package-lock.json', 'utf8')) as Lockfile;
// The lockfile also names the native builds for other platforms, which are not installed.
const dependencies = Object.keys(packages).filter((path) => path !== '' && !packages[path]?.dev && existsSync(path));

const archive = resolve(process.argv[2] ?? 'release', `ckpt-${version}-linux-${process.arch}.tar.gz`);
const staging = mkdtempSync(join(tmpdir(), 'ckpt-standalone-'));
const top = join(staging, 'ckpt');
try {
  for (const path of ['package.json', 'README.md', 'LICENSE', ...files, ...dependencies]) {
    cpSync(path, join(top, path), { recursive: true, verbatimSymlinks: true });
  }
  cpSync(node, join(top, 'runtime/node'));
  const licences = ['LICENSE', 'share/doc/node/LICENSE', 'share/doc/nodejs/LICENSE', 'share/doc/nodejs/copyright'];
  const licence = licences.map((name) => join(dirname(node), '..', name)).find(existsSync);
  if (licence) cpSync(licence, join(top, 'runtime/LICENSE'));
  writeFileSync(join(top, 'ckpt'), LAUNCHER, { mode: 0o755 });
  mkdirSync(dirname(archive), { recursive: true });
  execFileSync('tar', ['--owner=0', '--group=0', '-czf', archive, '-C', staging, 'ckpt']);
} finally {
  rmSync(staging, { recursive: true, force: true });
}
console.log(archive);
