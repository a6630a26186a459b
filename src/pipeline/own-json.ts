// The files in which a run leaves word for a later one. They list paths, and so can be large.
import { readStored } from '../stores/content.ts';
import type { Store } from '../stores/store.ts';
import { staysInside } from '../stores/tree.ts';
import { ignoring } from '../support/errors.ts';
import { parseJson } from '../support/json.ts';
import { MIB } from '../support/units.ts';

const LARGEST = 400 * MIB;

/** Undefined if there is none, or it is no JSON. Nothing in it can be trusted before it has been checked. */
export async function readOwnJson<Shape>(store: Store, path: string): Promise<Partial<Shape> | undefined> {
  const bytes = await readStored(store, path, LARGEST).catch(ignoring('not-found'));
  return (bytes && parseJson(bytes.toString())) ?? undefined;
}

export function isPathList(value: unknown): boolean {
  return Array.isArray(value) && value.every((path) => typeof path === 'string' && staysInside(path));
}
