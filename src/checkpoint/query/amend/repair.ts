// The mends of a query's checkpoint that take no batch back.
import { randomUUID } from 'node:crypto';
import { parseCommittedBatch, parsePlannedBatch, parseQueryId } from '../../../formats/query/batch-logs.ts';
import { Fault } from '../../../formats/query/log-text.ts';
import { decodeText } from '../../../formats/text-file.ts';
import { pathsOf } from '../../../stores/tree.ts';
import { CkptError } from '../../../support/errors.ts';
import { count } from '../../../support/units.ts';
import { edited, followedBy, untouched, type Amendment } from '../../amend/amendment.ts';
import { checkContent } from '../../folder/content-watch.ts';
import type { Snapshot } from '../../folder/snapshot.ts';
import { stateContentChecks } from '../check/content.ts';
import { readQuery, type Query } from '../read/query.ts';
import { abandonedSnapshots } from '../read/state-layout.ts';
import { dispensableSnapshot } from '../read/state-needs.ts';

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;

type Mend = (query: Query) => Amendment | Promise<Amendment>;

function removing(snapshot: Snapshot, files: readonly { path: string }[], what: string): Amendment {
  const remove = [...new Set(pathsOf(files))];
  const [first, ...others] = remove;
  if (first === undefined) return untouched(snapshot);
  const steps = [
    `Put aside ${first}${others.length > 0 ? ` and ${count(others.length, 'more', 'more')}` : ''}: ${what}.`,
  ];
  return { snapshot: edited(snapshot, { remove }), steps, findings: [] };
}

/** What an editor does to a file without changing what it says. */
const editorsMarks: Mend = ({ snapshot, progress: { faults, held } }) => {
  const replace = new Map<string, Buffer>();
  for (const { path } of faults) {
    const clean = Buffer.from(
      decodeText(held.get(path) ?? Buffer.alloc(0))
        .text.trim()
        .replace(/\s*[\r\n]\s*/g, '\n'),
    );
    const parse =
      path === 'metadata' ? parseQueryId : path.startsWith('offsets/') ? parsePlannedBatch : parseCommittedBatch;
    if (!(parse(clean) instanceof Fault)) replace.set(path, clean);
  }
  const steps = [...replace.keys()].map(
    (path) => `Save ${path} as Spark reads it: in UTF-8, without a byte-order mark or a blank line.`,
  );
  return { snapshot: edited(snapshot, { replace }), steps, findings: [] };
};

const tornCommit: Mend = ({ snapshot, progress: { faults, planned, committed } }) => {
  const torn = faults.filter(({ path }) => path === `commits/${committed ?? 0}` && planned === committed);
  const what = 'it is torn. Spark runs that batch again with the same input, as after a crash';
  return removing(snapshot, torn, what);
};

/** A file source logs new files before any batch takes them, and finds them again. */
const unplannedInput: Mend = async (query) => {
  const torn = (await query.seenFiles()).flatMap(({ source: { log, to }, faults }) => {
    const first = log.files.find(({ path, batch }) => batch > to && faults.some((file) => file.path === path));
    return first && query.progress.plan ? log.files.filter(({ batch }) => batch >= first.batch) : [];
  });
  return removing(query.snapshot, torn, 'it is torn, and no batch has taken its input yet');
};

const abandonedHistory: Mend = ({ snapshot, operators, progress }) =>
  removing(
    snapshot,
    abandonedSnapshots(operators, progress),
    'the state of a batch that the query has been set back from',
  );

/** The files that stand in for one snapshot may begin with another that is damaged. */
const damagedSnapshots: Mend = async (query) => {
  const { snapshot } = query;
  const state = await query.state();
  const damaged = (await checkContent(snapshot, stateContentChecks(snapshot, state))).filter(
    ({ code }) => code === 'missing-state',
  );
  const paths = [...state.flatMap(({ lacks }) => lacks), ...damaged].map(({ path = '' }) => path);
  const dispensable = state.flatMap(({ operator, version }) =>
    paths.flatMap((path) => dispensableSnapshot(operator, version, path) ?? []),
  );
  const mended = removing(snapshot, dispensable, 'a damaged snapshot, for which older files stand in');
  return dispensable.length === 0
    ? mended
    : followedBy(mended, await damagedSnapshots(await readQuery(mended.snapshot)));
};

function withQueryId(typed: string | undefined): Mend {
  return ({ snapshot, progress: { queryId } }) => {
    if (typed === undefined || typed.trim().toLowerCase() === queryId || (typed === 'new' && queryId))
      return untouched(snapshot);
    const id = typed === 'new' ? randomUUID() : typed.trim().toLowerCase();
    if (!UUID.test(id) || queryId !== undefined) {
      const problem = queryId === undefined ? 'is no UUID' : `is not the id that the checkpoint has, ${queryId}`;
      throw new CkptError('usage', `--query-id ${typed} ${problem}`, {
        hint: 'The driver logs it as "Starting [id = …". The runId is another.',
      });
    }
    const replace = new Map([['metadata', Buffer.from(JSON.stringify({ id }))]]);
    return {
      snapshot: edited(snapshot, { replace }),
      steps: [`Write the query id ${id} into metadata.`],
      findings: [],
    };
  };
}

export async function mendQuery(snapshot: Snapshot, queryId: string | undefined): Promise<Amendment> {
  let amendment = untouched(snapshot);
  let query = await readQuery(snapshot);
  for (const mend of [
    editorsMarks,
    withQueryId(queryId),
    tornCommit,
    unplannedInput,
    abandonedHistory,
    damagedSnapshots,
  ]) {
    const next = await mend(query);
    if (next.snapshot !== query.snapshot) query = await readQuery(next.snapshot);
    amendment = followedBy(amendment, next);
  }
  return amendment;
}
