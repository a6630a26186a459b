import { namenodeOf, parseAddress } from '../../formats/address.ts';
import type { NameNode, Subject } from './coverage.ts';
import { authorityOf, sharedUri, type Target } from './target.ts';
import type { AliasOptions } from './types.ts';

/** The ckpt commands of a plan. */
export class Commands {
  readonly newNamenode: string;
  /** The tree's path on the new cluster. */
  readonly path: string;

  constructor(
    private readonly subject: Subject,
    private readonly target: Target,
    private readonly options: AliasOptions,
  ) {
    const { location, recorded } = subject;
    this.newNamenode = `hdfs://${authorityOf(target.masters[0], target.port)}`;
    const ownPath = parseAddress(recorded.checkpointDir ?? '')?.path;
    this.path = ownPath ?? (location.scheme.endsWith('hdfs') ? location.path : '/user/hadoop/checkpoint');
  }

  /** To the recorded address, by way of `alias` where that cannot be mistaken for the source. */
  copy(alias: NameNode | undefined): string[] {
    const { checkpointDir } = this.subject.recorded;
    if (checkpointDir !== null && namenodeOf(checkpointDir) === undefined) return this.ckpt('copy', checkpointDir);
    if (!alias) return this.ckpt('copy', this.newNamenode + this.path);
    const resolve = alias.kind === 'nameservice' ? [] : ['--resolve', `${alias.host}=${this.target.masters[0]}`];
    return this.ckpt('copy', alias.uri + this.path, ...resolve);
  }

  migrate(others: readonly NameNode[]): string[] {
    // Several masters have no one address; the new cluster's own configuration names them.
    const hasFailover = this.target.masters.length > 1;
    const maps = hasFailover ? [] : others.flatMap(({ uri }) => ['--map', `${uri}=${this.newNamenode}`]);
    return this.ckpt('migrate', (hasFailover ? 'hdfs://' : this.newNamenode) + this.path, ...maps);
  }

  migrateToSharedName(): string[] {
    return this.ckpt('migrate', this.newNamenode + this.path, '--as', sharedUri(this.target) + this.path);
  }

  private ckpt(command: string, ...rest: string[]): string[] {
    const { location } = this.subject;
    const { user, resolve = {} } = this.options;
    const sourceHost = location.authority.replace(/:\d+$/, '');
    const sourceAddress = Object.hasOwn(resolve, sourceHost) ? resolve[sourceHost] : undefined;
    return [
      ...['ckpt', command, location.scheme === 'file' ? location.path : location.uri, ...rest],
      ...(sourceAddress === undefined ? [] : ['--resolve', `${sourceHost}=${sourceAddress}`]),
      ...(user === undefined ? [] : ['--user', user]),
    ];
  }
}
