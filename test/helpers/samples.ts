import { cpSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './cli.ts';
import { scratch } from './scratch.ts';

const SAMPLES = join(ROOT, 'sample-checkpoints');

export const samplePath = (name: string) => join(SAMPLES, name);

export const sampleNames = () =>
  readdirSync(SAMPLES, { withFileTypes: true })
    .filter((entry) => entry.isDirectory())
    .map((entry) => entry.name);

/** A copy of a sample that the running test may damage. */
export function copyOfSample(name: string): string {
  const copy = join(scratch(), 'checkpoint');
  cpSync(samplePath(name), copy, { recursive: true, preserveTimestamps: true });
  return copy;
}
