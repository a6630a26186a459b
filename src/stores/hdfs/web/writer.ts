import { CkptError, hasCode } from '../../../support/errors.ts';
import { MIB } from '../../../support/units.ts';
import { collect } from '../../content.ts';
import { checksumMismatch, occupied } from '../../failures.ts';
import { retrying } from '../../retry.ts';
import type { FileToWrite, OpenFile } from '../../store.ts';
import { temporarySibling } from '../../temporary-name.ts';
import { checksumOf, HdfsChecksum } from './checksum.ts';
import type { WebHdfsClient } from './client.ts';
import { refusalOf } from '../refusals.ts';
import { fileMode } from '../status.ts';
import { SpaceQuota } from '../space-quota.ts';
import { type Namespace, permissionParameters } from './namespace.ts';
import { type Reader, SMALL } from './reader.ts';

const USUAL_BLOCK_SIZE = 128 * MIB;
const SMALLEST_BLOCK_SIZE = MIB;
const HEAD_SIZE = 64 * 1024;

/** What one attempt sent. */
interface Upload {
  checksum: HdfsChecksum;
  /** The first bytes, by which a file left by a broken attempt is told from someone else's. */
  head: Buffer;
  modified: number | undefined;
  /** The server said that it made the file. */
  created: boolean;
}

export class Writer {
  private readonly client: WebHdfsClient;
  private readonly namespace: Namespace;
  private readonly reader: Reader;
  private readonly quota: SpaceQuota;
  private clusterBlockSize: Promise<number> | undefined;

  constructor(client: WebHdfsClient, namespace: Namespace, reader: Reader) {
    this.client = client;
    this.namespace = namespace;
    this.reader = reader;
    this.quota = new SpaceQuota(client.options);
  }

  async write(file: FileToWrite): Promise<number> {
    if (!file.replace) return this.create(file.path, file);
    const temporary = temporarySibling(file.path);
    try {
      const size = await this.create(temporary, file);
      await this.putInPlace(temporary, file.path);
      return size;
    } catch (error) {
      await this.namespace.remove(temporary).catch(() => undefined);
      throw error;
    }
  }

  private async create(path: string, file: FileToWrite): Promise<number> {
    const usual = file.expectedSize > SMALLEST_BLOCK_SIZE ? await this.blockSize() : USUAL_BLOCK_SIZE;
    const uploads: Upload[] = [];
    const attempt = async (largestBlock: number): Promise<Upload> => {
      const blockSize = Math.min(usual, largestBlock);
      const earlier = [...uploads];
      await this.removeLeftover(path, earlier);
      let upload = newUpload(blockSize, file.modified);
      const content = async (): Promise<OpenFile['chunks']> => {
        const opened = await file.open();
        upload = newUpload(blockSize, opened.modified ?? file.modified);
        uploads.push(upload);
        return recording(opened.chunks, upload);
      };
      const parameters = {
        overwrite: 'false',
        ...permissionParameters(fileMode(file.mode)),
        blocksize: blockSize < usual ? blockSize : undefined,
      };
      const small = file.expectedSize <= SMALL;
      try {
        (await this.client.send({ method: 'PUT', op: 'CREATE', path, parameters, content, small })).discard();
      } catch (error) {
        // The empty file would keep its block's share of the quota.
        if (hasCode(error, 'no-space')) await this.removeLeftover(path, uploads);
        // A DataNode may get round to a broken attempt only after the next has begun.
        if (!hasCode(error, 'occupied') || !(await this.removeLeftover(path, earlier))) throw error;
        const message = `A broken upload got in the way of ${this.client.uri(path)}`;
        throw new CkptError('unavailable', message, { hint: 'Run the command again.', transient: true });
      }
      upload.created = true;
      await this.verify(path, upload.checksum, blockSize);
      return upload;
    };
    const { checksum, modified } = await this.quota.write(file, (largestBlock) =>
      retrying(this.client.options, () => attempt(largestBlock)),
    );
    if (modified !== undefined) await this.namespace.setTime(path, modified);
    await this.namespace.checkSpelling(path);
    return checksum.size;
  }

  /** A broken upload leaves a short file under the final name. Says whether there was one. */
  private async removeLeftover(path: string, uploads: readonly Upload[]): Promise<boolean> {
    const status = uploads.length > 0 ? await this.namespace.status(path) : undefined;
    if (!status) return false;
    if (!uploads.at(-1)?.created) {
      const longEnough = uploads.filter(({ checksum }) => status.length <= checksum.size);
      if (status.type !== 'FILE' || longEnough.length === 0) throw occupied(this.client.uri(path));
      const length = Math.min(status.length, HEAD_SIZE);
      const held = await collect(await this.reader.open(path, { offset: 0, length }), path, HEAD_SIZE);
      if (!longEnough.some(({ head }) => held.equals(head.subarray(0, length)))) throw occupied(this.client.uri(path));
    }
    await this.namespace.remove(path);
    return true;
  }

  /**
   * The server's checksum differs for the same bytes in an encryption zone, under erasure coding and with unusual
   * checksum settings, so only reading the file back can condemn it.
   */
  private async verify(path: string, checksum: HdfsChecksum, blockSize: number): Promise<void> {
    const sent = checksum.digest();
    if ((await this.serverChecksum(path, checksum.size <= SMALL))?.endsWith(sent)) return;
    this.client.options.onLog?.(
      `Reading ${this.client.uri(path)} back, since its checksum on HDFS does not confirm it`,
    );
    const held = await checksumOf(await this.reader.open(path), blockSize);
    if (held !== sent) throw checksumMismatch(this.client.uri(path), sent, held);
  }

  private async serverChecksum(path: string, small: boolean): Promise<string | undefined> {
    type Answer = { FileChecksum: { bytes?: string } | null };
    const answer = await this.client
      .ask<Answer>({ op: 'GETFILECHECKSUM', path, small }, 'FileChecksum')
      .catch(unlessRefused);
    // Hadoop appends its buffer's spare bytes to the 28 that count.
    return answer?.FileChecksum?.bytes?.slice(0, 56);
  }

  private blockSize(): Promise<number> {
    type Answer = { FsServerDefaults: { blockSize: number } };
    return (this.clusterBlockSize ??= this.client
      .ask<Answer>({ op: 'GETSERVERDEFAULTS', path: '/' }, 'FsServerDefaults')
      .then(
        (answer) => answer.FsServerDefaults.blockSize,
        () => USUAL_BLOCK_SIZE,
      ));
  }

  private async putInPlace(temporary: string, path: string): Promise<void> {
    if ((await this.namespace.status(path))?.type === 'DIRECTORY') throw occupied(this.client.uri(path));
    if (await this.namespace.tryRename(temporary, path, 'OVERWRITE')) return;
    // HttpFS cannot rename onto a file, so for a moment there is none.
    const old = temporarySibling(path);
    await this.namespace.rename(path, old);
    try {
      await this.namespace.rename(temporary, path);
    } catch (error) {
      await this.namespace.rename(old, path);
      throw error;
    }
    await this.namespace.remove(old);
  }
}

function newUpload(blockSize: number, modified: number | undefined): Upload {
  return { checksum: new HdfsChecksum(blockSize), head: Buffer.alloc(0), modified, created: false };
}

function unlessRefused(error: unknown): undefined {
  if (refusalOf(error) || hasCode(error, 'unsupported')) return undefined;
  throw error;
}

async function* recording(chunks: OpenFile['chunks'], upload: Upload): AsyncGenerator<Buffer> {
  for await (const chunk of chunks) {
    if (upload.checksum.size < HEAD_SIZE) {
      const wanted = chunk.subarray(0, HEAD_SIZE - upload.checksum.size);
      upload.head = upload.checksum.size === 0 ? wanted : Buffer.concat([upload.head, wanted]);
    }
    upload.checksum.update(chunk);
    yield chunk;
  }
}
