// The job's input and output folders, which `--bring` moves along with its checkpoint.
import { posix } from 'node:path';
import { liesUnder, rootOf } from '../../checkpoint/batch-log/logged-folders.ts';
import type { Reference } from '../../checkpoint/kinds/checkpoint.ts';
import type { AnyCheckpoint } from '../../checkpoint/kinds/index.ts';
import { isLeft, Mapping, type MappingRequest, type MapRule } from '../../checkpoint/addresses/mapping.ts';
import { DELTA_LOG } from '../../checkpoint/query/read/delta.ts';
import { isSidecar } from '../../checkpoint/folder/sidecars.ts';
import { SINK_LOG } from '../../checkpoint/sink/read/sink.ts';
import { namenodeOf, parseAddress, pathUnder } from '../../formats/address.ts';
import { refuseOverlap } from '../../pipeline/destinations/beside.ts';
import { digestOf } from '../../pipeline/destinations/strangers.ts';
import { openTarget, whyUnusable, type Target, type TargetRequest } from '../../pipeline/destinations/target.ts';
import { emptyReport, runTransfer, type RunMode, type TransferReport } from '../../pipeline/pipeline.ts';
import { exactPlanner, rewritePlanner } from '../../pipeline/plan.ts';
import type { Place, Session } from '../../pipeline/session.ts';
import { folderTree, listIfThere, pathsOf, totalSize, type Tree } from '../../stores/tree.ts';
import { CkptError } from '../../support/errors.ts';
import { inParallel } from '../../support/parallel.ts';

/** One folder that is brought along. */
export class Luggage {
  report: TransferReport | undefined;

  private constructor(
    private readonly session: Session,
    readonly from: Place,
    readonly to: Place,
    private readonly target: Target,
    /** The log that a writer keeps in it, if any. */
    private readonly log: string | undefined,
  ) {}

  static async open(
    session: Session,
    rule: MapRule,
    request: Omit<TargetRequest, 'destination'>,
    others: readonly Place[],
  ): Promise<Luggage> {
    const [from, to] = [await session.place(rule.from), await session.place(rule.to)];
    const unusable = whyUnusable(to.location);
    if (unusable !== undefined)
      throw new CkptError(
        'usage',
        `--bring moves to a folder that the job can use, and ${to.location.uri} is ${unusable}`,
      );
    for (const other of others) await refuseOverlap(other.location, to.location);
    const top = await from.store.list(from.location.path, { shallow: true });
    const log = [SINK_LOG, DELTA_LOG].find((name) => top.some(({ path }) => path === name));
    return new Luggage(session, from, to, await openTarget(session, from, { ...request, destination: rule.to }), log);
  }

  /** Where it can be read now. */
  get tree(): Tree {
    const { store, location } = this.report?.status === 'done' ? this.to : this.from;
    return folderTree(store, location.path);
  }

  /** A query names its input and never its sink. A DStream job may name a folder by its path alone. */
  async rolesIn(checkpoint: AnyCheckpoint): Promise<{ rules: MapRule[]; isSink: boolean }> {
    const { uri, path, scheme } = this.from.location;
    const { others } = await checkpoint.recorded();
    const spellings = [uri, ...(scheme === 'hdfs' ? [path] : [])];
    const named = spellings.filter((from) => others.some((text) => pathUnder(from, text) !== undefined));
    const isSink = named.length === 0 && this.log !== undefined && checkpoint.kind === 'structured';
    return {
      isSink,
      rules: (named.length > 0 || isSink ? named : [uri]).map((from) => ({ from, to: this.to.location.uri })),
    };
  }

  async move(mode: RunMode): Promise<TransferReport> {
    const { session, from, to, target } = this;
    const plain = this.log !== SINK_LOG;
    const address = plain ? undefined : to.location.uri;
    const planner = address === undefined ? exactPlanner(session, target) : rewritePlanner(session, { address }, {});
    const source = folderTree(from.store, from.location.path);
    const there = await this.alreadyThere();
    return (this.report =
      there ??
      (await runTransfer(session, { source, planner, destination: target.destination, address, plain, ...mode })));
  }

  /** After a run that was interrupted between this folder and the checkpoint. */
  private async alreadyThere(): Promise<TransferReport | undefined> {
    const { from, to } = this;
    const filesOf = async ({ store, location }: Place): Promise<{ path: string; size: number }[]> =>
      (await listIfThere(store, location.path)).filter((entry) => entry.kind === 'file' && !isSidecar(entry));
    const copies = await filesOf(to);
    const files = copies.length === 0 ? [] : await filesOf(from);
    if (files.length === 0 || pathsOf(files).join('\0') !== pathsOf(copies).join('\0')) return undefined;
    const digest = async ({ store, location }: Place, path: string): Promise<string> =>
      (await digestOf(await store.open(posix.join(location.path, path)))).digest;
    // A sink's log has been rewritten, and is checked with the checkpoint.
    const data = files.filter(({ path }) => !path.startsWith(`${SINK_LOG}/`));
    const same = await inParallel(
      data,
      this.session.concurrency,
      async ({ path }) => (await digest(from, path)) === (await digest(to, path)),
    );
    if (same.includes(false)) return undefined;
    const amount = { files: files.length, bytes: totalSize(files) };
    return { ...emptyReport(from.location.uri, to.location.uri), status: 'done', ...amount, reused: amount };
  }
}

/** The folders on the old NameNode that the job names, each with the place where it will now look for it. */
export function foldersLeftBehind(
  references: readonly Reference[],
  address: string,
  request: MappingRequest,
  brought: readonly string[],
): MapRule[] {
  const folders = references
    .filter(
      ({ role, uri }) => ['input', 'output'].includes(role) && namenodeOf(uri) !== undefined && !/[*?[{]/.test(uri),
    )
    .map(({ uri }) => rootOf(uri))
    .filter((uri) => !liesUnder(uri, brought) && !isLeft(uri, request.leave));
  const outermost = [...new Set(folders)].filter(
    (uri) => !folders.some((other) => other !== uri && pathUnder(other, uri)),
  );
  return outermost.flatMap((from) => {
    const mapped = new Mapping(request).preview(from).text;
    const to = mapped !== from ? mapped : `${namenodeOf(address) ?? ''}${parseAddress(from)?.path ?? ''}`;
    return to === from || !parseAddress(to)?.scheme ? [] : { from, to };
  });
}
