import { createHash } from 'node:crypto';
import { mkdir, readdir, readFile, writeFile } from 'node:fs/promises';
import { request } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';

export interface HdfsEntry {
  /** Relative to the folder that was listed. */
  path: string;
  type: 'FILE' | 'DIRECTORY';
  /** Too short for a file that is still open. */
  length: number;
  modificationTime: number;
  owner: string;
  permission: string;
}

interface Reply {
  status: number;
  location?: string;
  body: Buffer;
}

export function httpRequest(method: string, url: string, body?: Uint8Array | string): Promise<Reply> {
  return new Promise((resolve, reject) => {
    request(url, { method, agent: false, signal: AbortSignal.timeout(120_000) }, (response) => {
      const { statusCode, headers } = response;
      buffer(response).then(
        (bytes) => resolve({ status: statusCode!, location: headers.location, body: bytes }),
        reject,
      );
    })
      .on('error', reject)
      .end(body);
  });
}

/** The tests' own view of HDFS. It shares no code with ckpt, so that ckpt never vouches for itself. */
export class HdfsFiles {
  constructor(
    private readonly origin: string,
    private readonly user: string,
  ) {}

  /** Any WebHDFS operation. `path` is a bare path or a whole hdfs:// URI, not encoded. */
  async call(method: string, path: string, parameters: Record<string, string>, body?: Uint8Array | string) {
    const encoded = barePath(path).split('/').map(encodeURIComponent).join('/');
    const query = new URLSearchParams({ 'user.name': this.user, ...parameters });
    let reply = await httpRequest(method, `${this.origin}/webhdfs/v1${encoded}?${query}`);
    if (reply.status === 307) reply = await httpRequest(method, reply.location!, body);
    if (reply.status >= 400 || (parameters.op !== 'OPEN' && reply.body.includes('{"boolean":false}'))) {
      const message = `${parameters.op} ${path}: ${reply.status} ${reply.body.subarray(0, 400)}`;
      throw Object.assign(new Error(message), { status: reply.status });
    }
    return reply.body;
  }

  async exists(path: string): Promise<boolean> {
    try {
      await this.call('GET', path, { op: 'GETFILESTATUS' });
      return true;
    } catch (error) {
      if ((error as { status?: number }).status === 404) return false;
      throw error;
    }
  }

  /** All that was flushed, also of a file that is still open. */
  read(path: string): Promise<Buffer> {
    return this.call('GET', path, { op: 'OPEN' });
  }

  async write(path: string, content: Uint8Array | string): Promise<void> {
    await this.call('PUT', path, { op: 'CREATE', overwrite: 'true' }, content);
  }

  async mkdir(path: string): Promise<void> {
    await this.call('PUT', path, { op: 'MKDIRS' });
  }

  async rename(from: string, to: string): Promise<void> {
    await this.call('PUT', from, { op: 'RENAME', destination: barePath(to) });
  }

  async remove(path: string): Promise<void> {
    if (await this.exists(path)) await this.call('DELETE', path, { op: 'DELETE', recursive: 'true' });
  }

  async list(directory: string): Promise<HdfsEntry[]> {
    const { FileStatuses } = JSON.parse(String(await this.call('GET', directory, { op: 'LISTSTATUS' })));
    return FileStatuses.FileStatus.map((status: HdfsEntry & { pathSuffix: string }) => {
      const { pathSuffix, type, length, modificationTime, owner, permission } = status;
      return { path: pathSuffix, type, length, modificationTime, owner, permission };
    });
  }

  /** Everything below a folder, parents first. */
  async walk(directory: string): Promise<HdfsEntry[]> {
    const entries: HdfsEntry[] = [];
    for (const entry of await this.list(directory)) {
      const below = entry.type === 'DIRECTORY' ? await this.walk(`${directory}/${entry.path}`) : [];
      entries.push(entry, ...below.map((child) => ({ ...child, path: `${entry.path}/${child.path}` })));
    }
    return entries;
  }

  /** Each file's SHA-256, and 'directory' for each folder, by relative path. */
  async hashes(directory: string): Promise<Record<string, string>> {
    const hashes: Record<string, string> = {};
    for (const { path, type } of await this.walk(directory)) {
      const content = type === 'FILE' && (await this.read(`${directory}/${path}`));
      hashes[path] = content ? createHash('sha256').update(content).digest('hex') : 'directory';
    }
    return hashes;
  }

  async download(directory: string, localDirectory: string): Promise<void> {
    await mkdir(localDirectory, { recursive: true });
    for (const { path, type } of await this.walk(directory)) {
      if (type === 'DIRECTORY') await mkdir(join(localDirectory, path), { recursive: true });
      else await writeFile(join(localDirectory, path), await this.read(`${directory}/${path}`));
    }
  }

  async upload(localDirectory: string, directory: string): Promise<void> {
    await this.mkdir(directory);
    for (const entry of await readdir(localDirectory, { withFileTypes: true })) {
      const [from, to] = [join(localDirectory, entry.name), `${directory}/${entry.name}`];
      await (entry.isDirectory() ? this.upload(from, to) : this.write(to, await readFile(from)));
    }
  }
}

function barePath(path: string): string {
  return path.replace(/^\w+:\/\/[^/]*/, '');
}
