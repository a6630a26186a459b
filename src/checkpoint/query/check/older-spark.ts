import { posix } from 'node:path';
import { formatAddress, parseAddress } from '../../../formats/address.ts';
import { encodeLoggedPath, percentDecode } from '../../../formats/query/logged-path.ts';
import { CkptError } from '../../../support/errors.ts';
import { defineCheck, type FindingOf } from '../../findings/check.ts';
import type { QuerySubject } from './subject.ts';
import { advise } from '../../../support/fix.ts';

const JOIN_FORMAT = 'spark.sql.streaming.join.stateFormatVersion';

/** Spark 3.0 began to record the format of a join's state. */
function isOfSpark2({ query }: QuerySubject): boolean {
  const { plan } = query.progress;
  return plan !== undefined && plan.settings[JOIN_FORMAT] === undefined;
}

export const joinFormat = defineCheck({
  codes: ['older-spark'],
  run(subject: QuerySubject) {
    const { operators, progress } = subject.query;
    if (!isOfSpark2(subject) && progress.plan?.settings[JOIN_FORMAT] !== '1') return [];
    return operators
      .filter(({ storeNames }) => storeNames.includes('left-keyToNumValues'))
      .map(({ id }): FindingOf<'older-spark'> => ({
        code: 'older-spark',
        severity: 'warning',
        path: `state/${id}`,
        message: `The state of the join in operator ${id} has the format of Spark 2. Spark 3 and later refuse it for any join but an inner one.`,
        hint: 'For an outer join, stay on Spark 2, or start afresh and let it read its input again.',
        assumes: 'the join is an inner one, or the query stays on Spark 2',
      }));
  },
});

/** Spark 2.4 and earlier escape a query's path three times over before they make the folder. */
function escaped(uri: string): string {
  return encodeLoggedPath(encodeLoggedPath(encodeLoggedPath(uri)));
}

async function exists(uri: string, { request }: QuerySubject): Promise<boolean> {
  const tree = await request.reach?.(uri);
  const entries = await tree?.list().catch((error: unknown) => {
    if (error instanceof CkptError && error.code !== 'interrupted') return [];
    throw error;
  });
  return Boolean(entries?.length);
}

export const folderName = defineCheck({
  codes: ['older-spark'],
  async run(subject: QuerySubject) {
    const { uri } = subject.query.snapshot;
    const start = subject.request.at ?? uri;
    const address = parseAddress(start);
    if (!address) return [];
    const finding = { code: 'older-spark', severity: 'warning' } as const;
    const path = percentDecode(percentDecode(percentDecode(address.path)));
    const meant = start.slice(0, start.length - address.path.length) + path;
    if (meant !== start && escaped(meant) === start) {
      const message = `Spark 2.4 made this folder's name from "${posix.basename(path)}" or one above it. Given ${formatAddress({ ...address, path })}, Spark 3 and later refuse to start while it exists.`;
      const sources = subject.query.snapshot.entry('sources')
        ? ''
        : `Spark 2.4 keeps the sources' logs apart, in ${encodeLoggedPath(encodeLoggedPath(meant))}/sources. If that exists, copy it into this folder first. `;
      const advice = `${sources}For Spark 3 or later, move it, and then rename or delete the old folder`;
      const move = advise(advice, 'ckpt', 'migrate', uri, meant);
      return [{ ...finding, message, ...move, assumes: 'the query stays on Spark 2.4, or is given this very name' }];
    }
    if (escaped(start) === start || subject.request.at === undefined) return [];
    if (escaped(start) !== uri && (await exists(escaped(start), subject))) {
      const message = `Spark 2.4 has left ${escaped(start)}. Spark 3 and later refuse to start at ${start} while that exists.`;
      return [{ ...finding, message, hint: 'Rename that folder.', assumes: `${escaped(start)} is renamed first` }];
    }
    if (!isOfSpark2(subject)) return [];
    const message = `Spark 2 wrote this checkpoint. Given ${start}, it would look in ${escaped(start)}, and start afresh.`;
    return [
      {
        ...finding,
        message,
        hint: 'For Spark 2, choose a name without spaces or %.',
        assumes: 'the query moves to Spark 3 or later',
      },
    ];
  },
});
