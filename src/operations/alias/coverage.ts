// Which of a checkpoint's NameNodes an alias can stand in for.
import { isIP } from 'node:net';
import { DEFAULT_NAMENODE_PORT, fileSystemKey, namenodeOf, parseAddress } from '../../formats/address.ts';
import type { Inspection } from '../../checkpoint/kinds/inspection.ts';
import { isLeft } from '../../checkpoint/addresses/mapping.ts';
import { isHostName } from '../../formats/hosts.ts';
import type { Location } from '../../stores/location.ts';
import { isLocalhost, type Target } from './target.ts';

export type Recorded = Pick<Inspection, 'checkpointDir' | 'namenodes' | 'references'> & {
  kind: Inspection['kind'] | null;
};

/** The checkpoint that a plan is for. */
export interface Subject {
  location: Location;
  recorded: Recorded;
}

export interface NameNode {
  /** `hdfs://authority`, as recorded. */
  uri: string;
  /** Checked to be a host name, unless there is an `obstacle`. */
  host: string;
  kind: 'shared-name' | 'old-master' | 'nameservice' | 'new-master';
  /** Why no alias covers it. */
  obstacle?: string;
}

/** Each NameNode once. The first is the one to alias: the checkpoint's own, else the one that it names most. */
export function namenodesOf(recorded: Recorded, target: Target, leave: readonly string[] = []): NameNode[] {
  const own = namenodeOf(recorded.checkpointDir ?? '');
  const uses = (uri: string): string[] => recorded.references.map((each) => each.uri).filter((at) => isOn(uri, at));
  const isLeftAlone = (uri: string): boolean =>
    isLeft(uri, leave) || (uses(uri).length > 0 && uses(uri).every((at) => isLeft(at, leave)));
  const others = recorded.namenodes.filter((uri) => !isLeftAlone(uri)).sort((a, b) => uses(b).length - uses(a).length);
  const spellings = own === undefined ? others : [own, ...others];
  return spellings
    .filter((uri, index) => spellings.findIndex((earlier) => isOn(earlier, uri)) === index)
    .map((uri, index) => {
      const namenode = classify(uri, target);
      if (index === 0 || namenode.kind === 'new-master') return namenode;
      return { obstacle: 'it is a further NameNode, which may belong to another cluster', ...namenode };
    });
}

export function isOn(namenode: string, uri: string): boolean {
  const [left, right] = [parseAddress(namenode), parseAddress(uri)];
  return left !== undefined && right !== undefined && fileSystemKey(left) === fileSystemKey(right);
}

function classify(uri: string, target: Target): NameNode {
  const [, written = '', digits] = /^hdfs:\/\/(.*?)(?::(\d+))?$/is.exec(uri) ?? [];
  const host = written.replace(/^\[(.*)\]$/, '$1');
  const port = digits === undefined ? DEFAULT_NAMENODE_PORT : Number(digits);
  const blocked = (obstacle: string): NameNode => ({ uri, host, kind: 'old-master', obstacle });
  if (target.masters.includes(host) && port === target.port) return { uri, host, kind: 'new-master' };
  if (isIP(host) !== 0) return blocked('it is an IP address, and an alias redirects only names');
  if (!isHostName(host)) return blocked('it is not a valid host name');
  if (isLocalhost(host)) return blocked('localhost must stay the name of each node itself');

  const isShared = host.toLowerCase() === target.name.toLowerCase();
  // Hadoop writes a nameservice without a port. One that is really a host is still reached through its properties.
  const looksLikeHost = isShared || /\.|^ip-\d/i.test(host);
  const hasFailover = target.masters.length > 1;
  if (digits === undefined && (hasFailover || !looksLikeHost)) return { uri, host, kind: 'nameservice' };
  if (hasFailover) return blocked('a hosts line leads to one of the new NameNodes only, and so loses failover');
  if (port !== target.port) {
    return blocked(
      `an alias covers the name but not the port, and the new NameNode listens on ${target.port} (if it listens on ${port}, add --port ${port})`,
    );
  }
  return { uri, host, kind: isShared ? 'shared-name' : 'old-master' };
}
