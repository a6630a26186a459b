import { MIB } from '../../../support/units.ts';
import { sliced } from '../../content.ts';
import { notAFile, notFound, replacedWhileRead } from '../../failures.ts';
import { resuming, retrying } from '../../retry.ts';
import type { ByteRange, OpenFile } from '../../store.ts';
import type { WebHdfsClient } from './client.ts';
import type { FileStatus, Namespace } from './namespace.ts';

/** A file up to this size is fetched whole, so a retry starts afresh and nothing needs to know which file it was. */
export const SMALL = MIB / 4;

export class Reader {
  private readonly client: WebHdfsClient;
  private readonly namespace: Namespace;
  private readonly knownLarge = new Set<string>();

  constructor(client: WebHdfsClient, namespace: Namespace) {
    this.client = client;
    this.namespace = namespace;
  }

  noteSize(path: string, size: number): void {
    if (size > SMALL) this.knownLarge.add(path);
  }

  async open(path: string, range: ByteRange = { offset: 0 }): Promise<OpenFile> {
    await this.namespace.checkNotMistaken(path);
    if (range.offset === 0 && range.length !== 0 && !this.knownLarge.has(path)) {
      const chunks = await retrying(this.client.options, () => this.fetchIfSmall(path, range.length));
      if (chunks) return { chunks };
    }
    return this.stream(path, range);
  }

  private async fetchIfSmall(path: string, length: number | undefined): Promise<Buffer[] | undefined> {
    const response = await this.client.send({ op: 'OPEN', path, parameters: { length }, small: length === undefined });
    const chunks: Buffer[] = [];
    let size = 0;
    for await (const chunk of response.chunks()) {
      size += chunk.length;
      if (size > SMALL) return undefined;
      chunks.push(chunk);
    }
    return chunks;
  }

  private async stream(path: string, range: ByteRange): Promise<OpenFile> {
    const { options } = this.client;
    const uri = this.client.uri(path);
    const status = await this.namespace.status(path);
    if (!status) throw notFound(uri);
    if (status.type === 'DIRECTORY') throw notAFile(uri);
    if (range.length === 0) return { chunks: [] };

    const first = await retrying(options, () => this.request(path, range, status));
    const reopen = async (rest: ByteRange): Promise<AsyncIterable<Buffer>> => {
      const checkSame = async (): Promise<void> => {
        const now = await this.namespace.status(path);
        if (!now || identityOf(now) !== identityOf(status)) throw replacedWhileRead(uri);
      };
      // The check comes after the request, so that no replacement can slip in between.
      return this.request(path, rest, status).finally(checkSame);
    };
    return { chunks: resuming(options, range, first, reopen) };
  }

  /** The NameNode refuses an offset past the listed size, although an open file has bytes there. */
  private async request(path: string, range: ByteRange, status: FileStatus): Promise<AsyncIterable<Buffer>> {
    const offset = Math.min(range.offset, Math.max(status.length - 1, 0));
    const skipped = range.offset - offset;
    const parameters = { offset, length: range.length && range.length + skipped };
    const chunks = (await this.client.send({ op: 'OPEN', path, parameters })).chunks();
    return skipped === 0 ? chunks : sliced(chunks, { offset: skipped });
  }
}

function identityOf(status: FileStatus): number {
  return status.fileId || status.modificationTime;
}
