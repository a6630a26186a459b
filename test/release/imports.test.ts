import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../helpers/cli.ts';

function cycleIn(imports: Map<string, string[]>): string[] {
  const done = new Set<string>();
  const visit = (file: string, trail: string[]): string[] => {
    if (trail.includes(file)) return [...trail.slice(trail.indexOf(file)), file];
    if (done.has(file)) return [];
    done.add(file);
    return (
      (imports.get(file) ?? []).map((next) => visit(next, [...trail, file])).find(({ length }) => length > 0) ?? []
    );
  };
  return [...imports.keys()].map((file) => visit(file, [])).find(({ length }) => length > 0) ?? [];
}

test('a cycle of imports is found', () => {
  expect(cycleIn(new Map(Object.entries({ a: ['b'], b: ['d', 'c'], c: ['b'] })))).toEqual(['b', 'c', 'b']);
});

test('no file of the source imports itself through others, not even for a type', () => {
  const files = readdirSync(`${ROOT}src`, { recursive: true, encoding: 'utf8' }).filter((name) => name.endsWith('.ts'));
  const importsOf = (file: string) =>
    [...readFileSync(`${ROOT}src/${file}`, 'utf8').matchAll(/ from '(\.[^']*)';$/gm)].map(([, path]) =>
      join(dirname(file), path),
    );
  expect(cycleIn(new Map(files.map((file) => [file, importsOf(file)])))).toEqual([]);
});
