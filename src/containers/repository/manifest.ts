import { createHash } from 'node:crypto';
import { z } from 'zod';
import { CkptError } from '../../support/errors.ts';
import { timeStamp } from '../../support/units.ts';
import { staysInside, totalSize } from '../../stores/tree.ts';

const listed = { path: z.string(), modified: z.number(), mode: z.number().int().optional() };
const chunk = z.object({ hash: z.string().regex(/^[0-9a-f]{64}$/), size: z.number().int().positive() });

const identity = z.object({
  job: z.string(),
  title: z.string(),
  progress: z.number(),
  working: z.number().optional(),
  mark: z.string().optional(),
  label: z.string().optional(),
});

const history = z.object({
  id: z.string(),
  order: z.number(),
  follows: z.array(z.string()),
  identity: identity.optional(),
  batchSince: z.number(),
  lostState: z.array(z.string()),
});

const file = z.object({
  ...listed,
  version: z.string().optional(),
  settled: z.boolean(),
  checked: z.boolean().optional(),
  chunks: z.array(chunk),
});

const manifestSchema = z.object({
  time: z.iso.datetime(),
  source: z.string(),
  kind: z.enum(['dstream', 'structured', 'file-sink']),
  batch: z.number().nullable(),
  resumable: z.boolean(),
  shallow: z.boolean().optional(),
  history: history.optional(),
  mode: z.number().int().optional(),
  directories: z.array(z.object(listed)),
  files: z.array(file),
});

export type Manifest = z.infer<typeof manifestSchema>;
export type HistoryRecord = z.infer<typeof history>;
export type BackedUpFile = z.infer<typeof file>;
export type Chunk = z.infer<typeof chunk>;

const ID = /^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)(\d{3})Z-[0-9a-f]{8}$/;

export function sha256(...parts: Buffer[]): string {
  return parts.reduce((hash, part) => hash.update(part), createHash('sha256')).digest('hex');
}

export function isBackupId(text: string): boolean {
  return ID.test(text);
}

/** The time in an id, which is known even when the manifest is damaged. */
export function timeOfId(id: string): string {
  return id.replace(ID, '$1-$2-$3T$4:$5:$6.$7Z');
}

export function sizeOf({ chunks }: BackedUpFile): number {
  return totalSize(chunks);
}

export function hashesOf({ files }: Manifest): Set<string> {
  return new Set(files.flatMap(({ chunks }) => chunks.map(({ hash }) => hash)));
}

/** An id ends in the start of its manifest's hash, so that damage to a manifest shows too. */
export function encodeManifest(manifest: Manifest): { id: string; bytes: Buffer } {
  const bytes = Buffer.from(`${JSON.stringify(manifest)}\n`);
  return { id: `${timeStamp(Date.parse(manifest.time))}-${sha256(bytes).slice(0, 8)}`, bytes };
}

export function decodeManifest(id: string, bytes: Buffer, uri: string): Manifest {
  if (!id.endsWith(sha256(bytes).slice(0, 8))) {
    throw new CkptError('checksum-mismatch', `${uri} does not match the hash in its name`);
  }
  const manifest = parseJson(manifestSchema, bytes);
  if (!manifest) throw new CkptError('malformed', `${uri} is not a backup's manifest`);
  const outside = [...manifest.directories, ...manifest.files].find(({ path }) => !staysInside(path));
  if (outside) throw new CkptError('unsafe-path', `${uri} names ${outside.path}, which leads outside the folder`);
  return manifest;
}

/** Undefined for bytes that are not JSON of that shape. */
export function parseJson<Shape>(schema: z.ZodType<Shape>, bytes: Buffer): Shape | undefined {
  try {
    return schema.parse(JSON.parse(bytes.toString().replace(/^\uFEFF/, '')));
  } catch {
    return undefined;
  }
}
