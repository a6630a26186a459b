import { posix } from 'node:path';
import { CkptError, hasCode, ignoring } from '../../../support/errors.ts';
import { parseJson } from '../../../support/json.ts';
import { notAFolder, notFound, occupied } from '../../failures.ts';
import { checkListedName } from '../../listing.ts';
import { retrying } from '../../retry.ts';
import type { WebHdfsClient } from './client.ts';
import { refusalOf } from '../refusals.ts';
import { unmaskedMode } from '../status.ts';

export interface FileStatus {
  pathSuffix: string;
  type: 'FILE' | 'DIRECTORY' | 'SYMLINK';
  length: number;
  modificationTime: number;
  permission: string;
  /** Absent on old HttpFS servers. */
  fileId?: number;
}

interface Statuses {
  FileStatuses: { FileStatus: FileStatus[] };
}

/** The characters that some versions of Hadoop decode twice or cut a path at. */
const RISKY = /[%+;]/g;

/** `occupied`: one of the path's parents is a file. */
const unlessMissing = ignoring('not-found', 'occupied');

export function permissionParameters(mode: number): Record<string, string> {
  return { permission: mode.toString(8), unmaskedpermission: unmaskedMode(mode).toString(8) };
}

/** The calls that only the NameNode answers. */
export class Namespace {
  private readonly client: WebHdfsClient;
  private pages = true;
  private readonly provenCharacters = new Set<string>();

  constructor(client: WebHdfsClient) {
    this.client = client;
  }

  async status(path: string): Promise<FileStatus | undefined> {
    await this.checkNotMistaken(path);
    return this.askStatus(path);
  }

  private async askStatus(path: string): Promise<FileStatus | undefined> {
    const asking = this.client.ask<{ FileStatus: FileStatus }>({ op: 'GETFILESTATUS', path }, 'FileStatus');
    return (await asking.catch(unlessMissing))?.FileStatus;
  }

  /** Undefined where the folder is missing. */
  async children(path: string): Promise<FileStatus[] | undefined> {
    await this.checkNotMistaken(path);
    const statuses = await this.listStatus(path).catch(unlessMissing);
    if (!statuses) return undefined;
    const uri = this.client.uri(path);
    if (statuses.length === 1 && statuses[0]?.pathSuffix === '') throw notAFolder(uri);
    for (const { pathSuffix } of statuses) checkListedName(pathSuffix, uri);
    return statuses;
  }

  async makeDirectory(path: string, mode = 0o755): Promise<void> {
    const parameters = permissionParameters((mode & 0o777) | 0o700);
    const made = await this.client.ask<{ boolean: boolean }>(
      { method: 'PUT', op: 'MKDIRS', path, parameters },
      'boolean',
    );
    if (!made.boolean) throw this.declined('make', path);
    await this.checkSpelling(path);
  }

  async remove(path: string): Promise<void> {
    await this.checkNotMistaken(path);
    const call = { method: 'DELETE', op: 'DELETE', path, parameters: { recursive: 'true' } } as const;
    const removed = await this.client.ask<{ boolean: boolean }>(call, 'boolean').catch(unlessMissing);
    if (!removed?.boolean && (await this.status(path))) throw this.declined('delete', path);
  }

  async setTime(path: string, modified: number): Promise<void> {
    const parameters = { modificationtime: Math.max(0, Math.floor(modified)) };
    await retrying(this.client.options, async () => {
      await (await this.client.send({ method: 'PUT', op: 'SETTIMES', path, parameters })).bytes();
    });
  }

  async rename(from: string, to: string): Promise<void> {
    if (!(await this.status(from))) throw notFound(this.client.uri(from));
    // HttpFS ignores the options, and would move `from` into a folder at `to`.
    if (await this.status(to)) throw occupied(this.client.uri(to));
    if (!(await this.status(posix.dirname(to)))) await this.makeDirectory(posix.dirname(to));
    if (!(await this.tryRename(from, to, 'NONE'))) throw this.declined('rename', from);
  }

  /** False where the server declines without a reason. */
  async tryRename(from: string, to: string, renameoptions: 'NONE' | 'OVERWRITE'): Promise<boolean> {
    let attempts = 0;
    const renamed = await retrying(this.client.options, async () => {
      // An earlier attempt may have been carried out, and only its answer lost.
      if (attempts++ > 0 && !(await this.status(from)) && (await this.status(to))) return true;
      const parameters = { destination: to, renameoptions };
      const response = await this.client.send({ method: 'PUT', op: 'RENAME', path: from, parameters });
      const answer = (await response.bytes()).toString();
      return answer === '' || (parseJson(answer) as { boolean?: unknown } | undefined)?.boolean === true;
    }).catch((error: unknown) => {
      throw hasCode(error, 'occupied') ? occupied(this.client.uri(to)) : error;
    });
    if (renamed) await this.checkSpelling(to);
    return renamed;
  }

  /** After a write: it is there, and under that very name. */
  async checkSpelling(path: string): Promise<void> {
    if (!(await this.checkNotMistaken(path))) throw this.mangled(path);
  }

  /**
   * Throws if the server takes a name in the path for another. Only a listing shows that, since every other call mangles
   * it alike. Once a character is enough. False where such a name does not exist, and so proves nothing.
   */
  async checkNotMistaken(path: string): Promise<boolean> {
    let folder = '/';
    for (const name of path.split('/').filter(Boolean)) {
      const part = posix.join(folder, name);
      const unproven = (name.match(RISKY) ?? []).filter((character) => !this.provenCharacters.has(character));
      if (unproven.length > 0) {
        const isListed = await this.isListedAsAsked(folder, name);
        if (isListed === undefined) return false;
        if (!isListed) throw this.mangled(part);
        for (const character of unproven) this.provenCharacters.add(character);
      }
      folder = part;
    }
    return true;
  }

  /** Undefined where neither the listing nor the name's own status has it. The file may come or go in between. */
  private async isListedAsAsked(folder: string, name: string): Promise<boolean | undefined> {
    const identity = (status?: FileStatus): string | undefined =>
      status && String(status.fileId ?? [status.type, status.length, status.modificationTime]);
    for (let attempt = 0; attempt < 3; attempt++) {
      const asked = await this.askStatus(posix.join(folder, name));
      const siblings = await this.children(folder).catch((error: unknown) => {
        if (hasCode(error, 'denied')) return asked && [{ ...asked, pathSuffix: name }];
        if (asked) throw error;
        return undefined;
      });
      const listed = siblings?.find(({ pathSuffix }) => pathSuffix === name);
      if (identity(asked) === identity(listed)) return asked && true;
    }
    return false;
  }

  private mangled(path: string): CkptError {
    return new CkptError('unsupported', `This WebHDFS server takes ${this.client.uri(path)} for another name`, {
      hint: 'It mangles %, + or ; in names. Use an hdfs:// location, with --hdfs-via rpc or cli.',
    });
  }

  private async listStatus(path: string): Promise<FileStatus[]> {
    if (this.pages) {
      try {
        return await this.listInPages(path);
      } catch (error) {
        if (refusalOf(error)?.status !== 400) throw error;
        this.pages = false;
      }
    }
    return (await this.client.ask<Statuses>({ op: 'LISTSTATUS', path }, 'FileStatuses')).FileStatuses.FileStatus;
  }

  private async listInPages(path: string): Promise<FileStatus[]> {
    const statuses: FileStatus[] = [];
    for (;;) {
      const startAfter = statuses.at(-1)?.pathSuffix;
      const { DirectoryListing: page } = await this.client.ask<{
        DirectoryListing: { partialListing: Statuses; remainingEntries: number };
      }>({ op: 'LISTSTATUS_BATCH', path, parameters: { startAfter } }, 'DirectoryListing');
      const listed = page.partialListing.FileStatuses.FileStatus;
      if (startAfter !== undefined && listed.some(({ pathSuffix }) => pathSuffix === startAfter)) {
        // Something on the way dropped or mangled `startAfter`.
        this.pages = false;
        return this.listStatus(path);
      }
      for (const status of listed) statuses.push(status);
      if (page.remainingEntries === 0 || listed.length === 0) return statuses;
    }
  }

  private declined(action: string, path: string): CkptError {
    return new CkptError('failed', `HDFS declined to ${action} ${this.client.uri(path)}`, {
      hint: "The NameNode's log gives the reason.",
    });
  }
}
