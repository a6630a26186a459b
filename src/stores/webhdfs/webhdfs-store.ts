import { posix } from 'node:path';
import { CkptError } from '../../support/errors.ts';
import { inParallel } from '../../support/parallel.ts';
import { notFound } from '../failures.ts';
import { sortedByPath, walk } from '../listing.ts';
import {
  type ByteRange,
  DEFAULT_CONCURRENCY,
  type Entry,
  type FileToWrite,
  type OpenFile,
  type Store,
} from '../store.ts';
import type { WebHdfsClient } from './client.ts';
import { type FileStatus, Namespace } from './namespace.ts';
import { Reader } from './reader.ts';
import { Writer } from './writer.ts';

/** HDFS over WebHDFS, HttpFS or a gateway. */
export class WebHdfsStore implements Store {
  readonly renames = true;
  private readonly client: WebHdfsClient;
  private readonly concurrency: number;
  private readonly namespace: Namespace;
  private readonly reader: Reader;
  private readonly writer: Writer;

  constructor(client: WebHdfsClient) {
    this.client = client;
    this.concurrency = client.options.concurrency ?? DEFAULT_CONCURRENCY;
    this.namespace = new Namespace(client);
    this.reader = new Reader(client, this.namespace);
    this.writer = new Writer(client, this.namespace, this.reader);
  }

  uri(path: string): string {
    return this.client.uri(path);
  }

  async stat(path: string): Promise<Entry | undefined> {
    const status = await this.namespace.status(path);
    return status && this.entryOf(path, path, status);
  }

  async list(path: string, { shallow = false } = {}): Promise<Entry[]> {
    const children = async (relative: string): Promise<Entry[] | undefined> => {
      const folder = posix.join(path, relative);
      const statuses = await this.namespace.children(folder);
      return statuses?.map((status) => this.entryOf(status.pathSuffix, posix.join(folder, status.pathSuffix), status));
    };
    const top = await children('');
    if (!top) throw notFound(this.uri(path));
    return shallow ? sortedByPath(top) : walk(top, this.concurrency, children);
  }

  open(path: string, range?: ByteRange): Promise<OpenFile> {
    return this.reader.open(path, range);
  }

  write(file: FileToWrite): Promise<number> {
    return this.writer.write(file);
  }

  async makeDirectories(paths: readonly string[], mode?: number): Promise<void> {
    await inParallel(paths, this.concurrency, (path) => this.namespace.makeDirectory(path, mode));
  }

  rename(from: string, to: string): Promise<void> {
    return this.namespace.rename(from, to);
  }

  async remove(paths: readonly string[]): Promise<void> {
    await inParallel(paths, this.concurrency, (path) => this.namespace.remove(path));
  }

  close(): Promise<void> {
    return this.client.close();
  }

  private entryOf(name: string, path: string, status: FileStatus): Entry {
    if (status.type === 'SYMLINK') {
      throw new CkptError('unsafe-path', `${this.uri(path)} is a symbolic link`, {
        hint: 'Replace the link with a copy of what it points at, or remove it.',
      });
    }
    this.reader.noteSize(path, status.length);
    return {
      path: name,
      kind: status.type === 'DIRECTORY' ? 'directory' : 'file',
      size: status.length,
      modified: status.modificationTime,
      mode: parseInt(status.permission, 8) & 0o777,
    };
  }
}
