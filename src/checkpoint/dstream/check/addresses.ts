import { fileSystemKey, namenodeOf, parseAddress, pathUnder } from '../../../formats/address.ts';
import { groupBy } from '../../../support/group-by.ts';
import { shellWord } from '../../../support/shell.ts';
import { count } from '../../../support/units.ts';
import { defineCheck, type FindingOf } from '../../findings/check.ts';
import type { Reference } from '../../kinds/inspection.ts';
import { isLeft } from '../../addresses/mapping.ts';
import type { Subject } from '../read/subject.ts';
import { advise } from '../../../support/fix.ts';

/** One finding for all the references that name a NameNode other than the job's own. */
export function foreignReference(
  namenode: string,
  uris: readonly string[],
  path: string,
): FindingOf<'foreign-reference'> {
  const [first = namenode] = uris
    .toSorted((left, right) => left.length - right.length)
    .filter((uri) => uri !== namenode);
  const others =
    uris.length > 1 ? `, nor ${uris.length === 2 ? 'is' : 'are'} ${count(uris.length - 1, 'other reference')}` : '';
  return {
    code: 'foreign-reference',
    severity: 'error',
    path,
    message: `${first} is not on the NameNode where the job will start${others}. The job would go on using that cluster.`,
    ...advise(
      `If they stay there on purpose, pass --leave ${shellWord(namenode)}. To move them, add`,
      '--map',
      `${namenode}=NEW`,
    ),
  };
}

/** References to the NameNode that the job leaves block. Those to any other may be meant. */
export const namesNoOtherCluster = defineCheck({
  codes: ['foreign-reference'],
  run: ({ loaded, references, request: { at, cluster, leave } }: Subject) => {
    if (!loaded) return [];
    const { checkpointDir, file } = loaded;
    const start = parseAddress(at ?? checkpointDir);
    if (!start || (start.authority === '' && start.scheme !== 'file')) return [];
    const isForeign = ({ uri, role }: Reference): boolean => {
      const address = parseAddress(uri);
      if (!address || fileSystemKey(address) === fileSystemKey(start)) return false;
      return (
        role !== 'log' &&
        pathUnder(cluster?.uri ?? '', uri) === undefined &&
        pathUnder(checkpointDir, uri) === undefined &&
        !isLeft(uri, leave)
      );
    };
    const foreign = groupBy(
      references.filter(isForeign).map(({ uri }) => uri),
      namenodeOf,
    );
    return [...foreign].map(([namenode, uris]): FindingOf<'foreign-reference'> => ({
      ...foreignReference(namenode, uris, file),
      ...(pathUnder(namenode, checkpointDir) === undefined && {
        severity: 'warning',
        assumes: `${namenode} stays reachable`,
      }),
    }));
  },
});

export function opaqueReference(found: string, place: string, path: string): FindingOf<'opaque-reference'> {
  return {
    code: 'opaque-reference',
    severity: 'error',
    path,
    message: `${found} stands in ${place}, where it cannot be rewritten safely. The job would go on using it.`,
    ...advise(
      'If the job still uses it, keep that address working: on HDFS, ckpt alias gives the old name to the new NameNode. Either way, add',
      '--leave',
      found,
    ),
  };
}

export const hidesNoOldAddress = defineCheck({
  codes: ['opaque-reference'],
  run: ({ loaded, opaque, request }: Subject) =>
    opaque.map(({ found, owner }): FindingOf<'opaque-reference'> => ({
      ...opaqueReference(found, `the raw data of ${owner}`, loaded?.file ?? ''),
      severity: request.at === undefined ? 'warning' : 'error',
    })),
});
