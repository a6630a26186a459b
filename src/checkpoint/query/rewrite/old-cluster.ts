import { namenodeOf, sameAddress } from '../../../formats/address.ts';
import { shellWord } from '../../../support/shell.ts';
import { liesUnder, type TalliedFolder } from '../../batch-log/logged-folders.ts';
import type { RewriteRequest } from '../../kinds/checkpoint.ts';
import type { Finding } from '../../findings/finding.ts';
import { advise } from '../../../support/fix.ts';

interface OldNamenodes {
  /** The one that the checkpoint comes from. */
  certain: string[];
  /** Those that it may come from, where that cannot be told. */
  possible: string[];
}

/** The NameNode that SRC is on or, for a backup and for a tree that is already in place, the only one that is named. */
export function oldNamenodes(named: readonly string[], { origin, address, cluster }: RewriteRequest): OldNamenodes {
  const home = namenodeOf(address);
  const from = origin === undefined || sameAddress(origin, address) ? undefined : namenodeOf(origin);
  const others = named.filter((namenode) => ![home, cluster?.uri].some((each) => sameAddress(namenode, each ?? '')));
  if (from === undefined)
    return named.length === 1 ? { certain: others, possible: [] } : { certain: [], possible: others };
  const certain = home !== undefined && sameAddress(from, home) ? [] : [from];
  return { certain, possible: named.some((namenode) => sameAddress(namenode, from)) ? [] : others };
}

export function unmappedFindings(unmapped: readonly TalliedFolder[], old: OldNamenodes, address: string): Finding[] {
  return [...old.certain, ...old.possible].flatMap((namenode): Finding[] => {
    const [first] = unmapped.filter(({ uri }) => liesUnder(uri, [namenode]));
    if (!first) return [];
    const reason = old.certain.includes(namenode)
      ? `${address} is not on HDFS, so it does not tell where that input has gone`
      : `it cannot be told whether ${namenode} is the cluster that the query leaves`;
    return [
      {
        code: 'foreign-reference',
        severity: 'error',
        message: `The log names input under ${first.uri}, and ${reason}.`,
        path: first.file,
        ...advise(
          `If the input stays there, pass --leave ${shellWord(first.uri)}. If it moves, add`,
          '--map',
          `${first.uri}=NEW`,
        ),
      },
    ];
  });
}
