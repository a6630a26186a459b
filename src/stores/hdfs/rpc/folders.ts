import { posix } from 'node:path';
import { DELETE, GET_ZONE, MAKE_DIRECTORIES, RENAME } from '../../../formats/hdfs/rpc-messages.ts';
import { CkptError, hasCode, ignoring } from '../../../support/errors.ts';
import { notFound, occupied } from '../../failures.ts';
import { unmaskedMode } from '../status.ts';
import type { Lister } from './lister.ts';
import type { NameNode } from './namenode.ts';

/** The changes that need no DataNode. */
export class Folders {
  private readonly uri: (path: string) => string;

  constructor(
    private readonly nameNode: NameNode,
    private readonly lister: Lister,
    private readonly umask: number,
  ) {
    this.uri = nameNode.fileSystem.uri;
  }

  async make(path: string, mode = 0o755): Promise<void> {
    const permission = { bits: (mode & 0o777 & ~this.umask) | 0o700 };
    const unmasked = { bits: unmaskedMode((mode & 0o777) | 0o700) };
    await this.nameNode.call(MAKE_DIRECTORIES, { path, permission, unmasked, withParents: true });
  }

  async rename(from: string, to: string): Promise<void> {
    const [source, target, parent] = await Promise.all(
      [from, to, posix.dirname(to)].map((path) => this.lister.stat(path)),
    );
    if (!source) throw notFound(this.uri(from));
    if (target) throw occupied(this.uri(to));
    if (!parent) await this.make(posix.dirname(to));
    await this.nameNode.call(RENAME, { path: from, to, overwrite: false }).catch((error: unknown) => {
      throw hasCode(error, 'occupied') ? occupied(this.uri(to)) : error;
    });
  }

  async remove(path: string): Promise<void> {
    const answer = await this.nameNode.call(DELETE, { path, recursive: true }).catch(ignoring('not-found', 'occupied'));
    if (answer?.done === false && (await this.lister.stat(path))) {
      throw new CkptError('failed', `HDFS declined to delete ${this.uri(path)}`, {
        hint: "The NameNode's log gives the reason.",
      });
    }
  }

  /** The key of the encryption zone in which a path lies, or would lie. */
  async zoneKey(path: string): Promise<string | undefined> {
    if (path !== '/' && !(await this.lister.stat(path))) return this.zoneKey(posix.dirname(path));
    return (await this.nameNode.call(GET_ZONE, { path })).zone?.key;
  }
}
