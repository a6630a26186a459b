import { cpSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { scratch } from '../../helpers/scratch.ts';

const RECORDED = join(import.meta.dirname, '../../fixtures/tables');

/** Of the query that wrote the table. */
export const queryIdOf = (name: string): string =>
  JSON.parse(readFileSync(join(RECORDED, `${name}-checkpoint/metadata`), 'utf8')).id;

export function copyOfTable(name: string): string {
  const copy = join(scratch(), 'table');
  cpSync(join(RECORDED, name), copy, { recursive: true });
  return copy;
}

export function keepOnly(table: string, log: string, kept: RegExp): string {
  for (const name of readdirSync(join(table, log))) if (!kept.test(name)) rmSync(join(table, log, name));
  return table;
}
