import { gunzipSync, gzipSync } from 'node:zlib';
import type { z } from 'zod';
import { MIB } from '../../support/units.ts';

export const LARGEST_JSON = 500 * MIB;

/** Undefined for bytes that are not JSON of that shape. */
export function parseJson<Shape>(schema: z.ZodType<Shape>, bytes: Buffer): Shape | undefined {
  try {
    return schema.parse(JSON.parse(bytes.toString().replace(/^\uFEFF/, '')));
  } catch {
    return undefined;
  }
}

export function zipJson(value: object): Buffer {
  return gzipSync(JSON.stringify(value));
}

export function parseZippedJson<Shape>(schema: z.ZodType<Shape>, parts: readonly Buffer[]): Shape | undefined {
  try {
    return parseJson(schema, gunzipSync(Buffer.concat(parts), { maxOutputLength: LARGEST_JSON }));
  } catch {
    return undefined;
  }
}
