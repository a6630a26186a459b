import type { Finding } from '../../checkpoint/findings/finding.ts';
import type { HostsLine } from '../../formats/hosts.ts';
import type { OperationOptions } from '../../pipeline/session.ts';

export interface AliasOptions extends OperationOptions {
  /** The checkpoint. Without it, the plan prepares a cluster. */
  location?: string;
  /** The new master's IP address; for a nameservice, that of each NameNode. */
  master: string | readonly string[];
  /** The name that every cluster gives its NameNode. By default `emr-master`. */
  name?: string;
  /** The new NameNode's RPC port. By default 8020. */
  port?: number;
  /** Other NameNodes, or paths on them, that stay reachable and need no alias. */
  leave?: readonly string[];
  /** A local folder for the plan's files. */
  out?: string;
  /** Edit this node's files. */
  apply?: boolean;
  /** Only say whether this node is set up. */
  check?: boolean;
  /** Write or apply what the alias can cover, despite a blocking finding. */
  force?: boolean;
  /** By default /etc/hosts. */
  hostsFile?: string;
  /** By default core-site.xml in Hadoop's configuration folder. */
  coreSite?: string;
  /** By default hdfs-site.xml beside core-site.xml. */
  hdfsSite?: string;
}

/** What the checkpoint records, which decides the plan. */
export type AliasCase = 'prepare' | 'shared-name' | 'old-master' | 'nameservice' | 'insufficient' | 'not-needed';

/** What every node of the new cluster needs. */
export interface AliasSettings {
  /** The line for /etc/hosts. */
  hosts: HostsLine | null;
  /** Properties for core-site.xml. */
  coreSite: Record<string, string>;
  /** Properties for hdfs-site.xml. */
  hdfsSite: Record<string, string>;
}

export interface AliasStep {
  text: string;
  /** What to run or to add, exactly. */
  lines: string[];
}

export interface AliasPlan extends AliasSettings {
  case: AliasCase;
  /** The case in a sentence. */
  summary: string;
  /** Where the unchanged tree must lie. Null without a checkpoint, and where any path will do. */
  destination: string | null;
  steps: AliasStep[];
  findings: Finding[];
}

/** One of this node's files, after `apply` or `check`. */
export interface NodeFile {
  path: string;
  state: 'correct' | 'needs-change' | 'changed';
  /** The copy of what a changed file held. */
  backup?: string;
}

export interface AliasReport extends AliasPlan {
  /** The files that `out` holds. */
  written: string[];
  /** Empty without `apply` or `check`. */
  node: NodeFile[];
}
