import { posix } from 'node:path';
import { z } from 'zod';
import { readStored, replaceStored } from '../../stores/content.ts';
import { CkptError, hasCode, ignoring } from '../../support/errors.ts';
import { MIB } from '../../support/units.ts';
import { notFound } from '../../stores/failures.ts';
import type { Entry, Store } from '../../stores/store.ts';
import { listIfThere } from '../../stores/tree.ts';
import { DESCRIPTOR, manifestName, objectName } from './names.ts';
import {
  decodeManifest,
  encodeManifest,
  isBackupId,
  parseJson,
  sha256,
  type Chunk,
  type Manifest,
} from './manifest.ts';

const FORMAT = 'ckpt-backup-repository';
const VERSION = 1;
const DESCRIPTOR_TEXT = JSON.stringify({ format: FORMAT, version: VERSION });
const MANIFEST_LIMIT = 500 * MIB;

const descriptorSchema = z.object({ format: z.literal(FORMAT), version: z.number().int().positive() });

const DAMAGE = ['not-found', 'checksum-mismatch', 'malformed', 'unsafe-path', 'limit-exceeded', 'archived'] as const;
export const unlessDamaged = ignoring(...DAMAGE);

/** Whether an error says that stored content is wrong, gone or in cold storage: trying again would not help. */
export function isDamageError(error: unknown): error is CkptError {
  return hasCode(error, ...DAMAGE);
}

/** A backup repository, laid out as docs/internals/repository-format.md says. */
export class Repository {
  readonly uri: string;

  constructor(
    readonly store: Store,
    readonly root: string,
  ) {
    this.uri = store.uri(root);
  }

  /** Whether the place holds a repository, nothing yet, or other files. A newer format is refused. */
  async probe(): Promise<'repository' | 'nothing' | 'other'> {
    const top = await listIfThere(this.store, this.root, { shallow: true });
    if (!top.some(({ path }) => path === DESCRIPTOR)) {
      // An interrupted first backup may have left the descriptor's temporary file.
      return top.every(({ path }) => path.includes(DESCRIPTOR)) ? 'nothing' : 'other';
    }
    const descriptor = parseJson(descriptorSchema, await readStored(this.store, this.pathOf(DESCRIPTOR), MIB));
    if (!descriptor) {
      throw new CkptError('malformed', `${this.uri}/${DESCRIPTOR} is damaged`, {
        hint: `For a repository that this release wrote, it must hold ${DESCRIPTOR_TEXT}.`,
      });
    }
    if (descriptor.version > VERSION) {
      throw new CkptError(
        'unsupported',
        `${this.uri} has format version ${descriptor.version}, and this ckpt reads up to ${VERSION}`,
        {
          hint: 'Use a newer ckpt.',
        },
      );
    }
    return 'repository';
  }

  async mustExist(): Promise<void> {
    const found = await this.probe();
    if (found === 'repository') return;
    if (found === 'nothing')
      throw notFound(`A backup repository at ${this.uri}`, 'Name the folder that ckpt backup wrote.');
    throw new CkptError('not-found', `${this.uri} is not a backup repository: it has no ${DESCRIPTOR}`, {
      hint: 'Name the folder that ckpt backup wrote. For a plain copy of a checkpoint, use ckpt migrate.',
    });
  }

  async create(mode: number | undefined): Promise<void> {
    if (this.store.renames) {
      await this.store.makeDirectories([posix.dirname(this.root)]);
      await this.store.makeDirectories([this.root], mode);
    }
    await replaceStored(this.store, this.pathOf(DESCRIPTOR), `${DESCRIPTOR_TEXT}\n`);
  }

  pathOf(relative: string): string {
    return posix.join(this.root, relative);
  }

  /** Each backup's id, in the order of their dates, with the time at which the store took its manifest. */
  async backups(): Promise<Map<string, number>> {
    const entries = await listIfThere(this.store, this.pathOf('backups'), { shallow: true });
    const named = entries.map(({ path, modified }) => [/^(.*)\.json$/.exec(path)?.[1] ?? '', modified] as const);
    return new Map(named.filter(([id]) => isBackupId(id)));
  }

  expectManifests(ids: readonly string[]): void {
    this.store.expectReads?.(ids.map((id) => this.pathOf(manifestName(id))));
  }

  async manifest(id: string): Promise<Manifest> {
    const name = manifestName(id);
    return decodeManifest(id, await readStored(this.store, this.pathOf(name), MANIFEST_LIMIT), `${this.uri}/${name}`);
  }

  async publish(manifest: Manifest, mode: number | undefined): Promise<string> {
    const { id, bytes } = encodeManifest(manifest);
    await replaceStored(this.store, this.pathOf(manifestName(id)), bytes, mode);
    return id;
  }

  /** Every file under `objects`, by its name within the repository. */
  async objects(): Promise<Map<string, Entry>> {
    const files = (await listIfThere(this.store, this.pathOf('objects'))).filter(({ kind }) => kind === 'file');
    return new Map(files.map((file) => [`objects/${file.path}`, file]));
  }

  expectChunks(chunks: readonly Chunk[]): void {
    this.store.expectReads?.(chunks.map(({ hash }) => this.pathOf(objectName(hash))));
  }

  /** No byte is given out before the whole chunk has matched its hash. */
  async chunk({ hash, size }: Chunk): Promise<Buffer[]> {
    const name = objectName(hash);
    const parts: Buffer[] = [];
    let length = 0;
    for await (const part of (await this.store.open(this.pathOf(name))).chunks) {
      parts.push(part);
      if ((length += part.length) > size) break;
    }
    if (length !== size || sha256(...parts) !== hash) {
      throw new CkptError('checksum-mismatch', `${this.uri}/${name} does not match its hash`);
    }
    return parts;
  }

  remove(names: readonly string[]): Promise<void> {
    return this.store.remove(
      names.map((name) => this.pathOf(name)),
      { files: true },
    );
  }
}
