import { mkdirSync, mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';

/** Holds the logs, configuration and data of one run. Child processes find it through the environment. */
export function workspace(): string {
  process.env.CKPT_TEST_DIR = resolve(process.env.CKPT_TEST_DIR || mkdtempSync(join(tmpdir(), 'ckpt-test-')));
  mkdirSync(process.env.CKPT_TEST_DIR, { recursive: true });
  return process.env.CKPT_TEST_DIR;
}

/** A new, empty folder in the workspace. */
export function workDirectory(name: string): string {
  return mkdtempSync(join(workspace(), `${name}-`));
}
