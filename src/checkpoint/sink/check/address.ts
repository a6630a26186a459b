import { formatAddress, parseAddress, pathUnder, sameAddress } from '../../../formats/address.ts';
import { shellWord } from '../../../support/shell.ts';
import { count } from '../../../support/units.ts';
import { liesUnder, type TalliedFolder } from '../../batch-log/logged-folders.ts';
import { defineCheck, type FindingOf } from '../../findings/check.ts';
import type { SinkSubject } from './subject.ts';

function checkRoot(
  { uri, files, file }: TalliedFolder,
  here: string,
  at: string | undefined,
): FindingOf<'moved' | 'foreign-reference'>[] {
  const logged = `The sink's log names ${count(files, 'file')} under ${uri}`;
  const [old, now] = [parseAddress(uri), parseAddress(at ?? here)];
  if (!old || !now) return [];
  if (sameAddress(uri, at ?? here)) {
    if (at === undefined || old.authority.toLowerCase() === now.authority.toLowerCase()) return [];
    const message = `${logged}. A reader that spells the folder ${at} finds no rows, or fails.`;
    const hint = `Read it as ${uri}, or run ckpt rewrite with --map ${shellWord(`${uri}=${at}`)}.`;
    return [{ code: 'moved', severity: 'warning', message, path: file, hint }];
  }
  const sameFileSystem = pathUnder(formatAddress({ ...old, path: '' }), at ?? here) !== undefined;
  return [
    {
      code: at === undefined || sameFileSystem ? 'moved' : 'foreign-reference',
      severity: at === undefined ? 'warning' : 'error',
      message: `${logged}. Read ${at === undefined ? 'anywhere else' : `at ${at}`}, the folder gives no rows or an error.`,
      path: file,
      hint: 'Move the folder with ckpt migrate, or run ckpt rewrite on it where it now is.',
    },
  ];
}

/** Readers go by the addresses in the log, wherever the folder lies. */
export const loggedAddress = defineCheck({
  codes: ['moved', 'foreign-reference'],
  run({ sink: { roots, snapshot }, request: { at, cluster, leave } }: SinkSubject) {
    // The cluster's own jobs read the folder under the cluster's name for itself, however the user has spelled it.
    const onCluster = cluster && cluster.uri + (parseAddress(at ?? '')?.path ?? '');
    return roots
      .filter(({ uri }) => uri !== onCluster && !liesUnder(uri, leave))
      .flatMap((root) => checkRoot(root, snapshot.uri, at));
  },
});
