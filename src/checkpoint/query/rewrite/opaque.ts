import { formatAddress, parseAddress } from '../../../formats/address.ts';
import { shellWord } from '../../../support/shell.ts';
import { count } from '../../../support/units.ts';
import type { Reference } from '../../kinds/inspection.ts';
import type { Finding } from '../../findings/finding.ts';

/** For addresses that ought to change, in a format that only a source or a sink itself knows. */
export function opaqueFindings(found: readonly Reference[]): Finding[] {
  const cluster = (uri: string): string => formatAddress({ scheme: '', authority: '', ...parseAddress(uri), path: '' });
  const leaves = found.length === 1 ? found.map(({ uri }) => uri) : [...new Set(found.map(({ uri }) => cluster(uri)))];
  return found.slice(0, 1).map(({ uri, file, role }) => ({
    code: 'opaque-reference',
    severity: 'error',
    message:
      `${file} names ${uri} in a format of the ${role === 'input' ? 'source' : 'sink'}'s own, which cannot be rewritten safely.` +
      (found.length > 1 ? ` Old addresses stand in ${count(found.length - 1, 'more place')}.` : ''),
    path: file,
    hint: `If the query still uses it, keep that address working, for example with ckpt alias. Either way, add ${leaves.map((each) => `--leave ${shellWord(each)}`).join(' ')}`,
  }));
}
