import { parseAddress } from '../../formats/address.ts';
import { shellWord } from '../../support/shell.ts';
import type { Reference } from '../kinds/inspection.ts';
import type { Finding } from '../findings/finding.ts';
import { isLeft } from './mapping.ts';
import { advise } from '../../support/fix.ts';

function bucketOf(uri: string): string | undefined {
  const { scheme = '', authority } = parseAddress(uri) ?? {};
  return /^(s3[an]?|gs|abfss?|wasbs?)$/.test(scheme) ? authority : undefined;
}

/** A bucket outlives a cluster, so what stays in the one that the checkpoint leaves may well be meant to. */
export function leftInOldBucket(
  references: readonly Reference[],
  homes: readonly string[],
  address: string,
  leave?: readonly string[],
): Finding[] {
  const old = homes.flatMap((home) => bucketOf(home) ?? []).filter((bucket) => bucket !== bucketOf(address));
  return [...new Set(old)].flatMap((bucket): Finding[] => {
    const [first] = references
      .filter(({ uri }) => bucketOf(uri) === bucket && !isLeft(uri, leave))
      .sort((left, right) => left.uri.length - right.uri.length);
    if (!first) return [];
    const { uri, role, file } = first;
    return [
      {
        code: 'foreign-reference',
        severity: 'warning',
        path: file,
        message: `The checkpoint leaves the bucket ${bucket}, but the job still names ${uri} (${role}).`,
        ...advise(`If that moves too, pass --map ${shellWord(`${uri}=NEW`)}. If it stays, add`, '--leave', uri),
        assumes: `the job can still use the bucket ${bucket}`,
      },
    ];
  });
}
