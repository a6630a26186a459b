import { followedBy, untouched, type Amendment } from '../../checkpoint/amend/amendment.ts';
import { isDeltaTable } from '../../checkpoint/query/read/delta.ts';
import { withFreshSidecars } from '../../checkpoint/folder/sidecars.ts';
import { unloggedFiles } from '../../checkpoint/sink/amend/unlogged.ts';
import { readSink, type Sink } from '../../checkpoint/sink/read/sink.ts';
import { Snapshot } from '../../checkpoint/folder/snapshot.ts';
import { changedMeanwhile } from '../../pipeline/destinations/claim.ts';
import { InPlaceDestination } from '../../pipeline/destinations/in-place.ts';
import { isOnLocalDisk } from '../../pipeline/examine.ts';
import { sameListing } from '../../pipeline/pin.ts';
import { type TransferReport } from '../../pipeline/pipeline.ts';
import type { Planner } from '../../pipeline/plan.ts';
import type { Session } from '../../pipeline/session.ts';
import { changeInPlace, folderToChange } from '../change-in-place.ts';

export interface SinkReport {
  uri: string;
  /** Where the originals of its log are kept; null if it stays as it is. */
  keptAt: string | null;
  /** The data files that this run leaves out of the log, relative to the folder. None is deleted. Of a long log, the first 100,000. */
  unlogged: string[];
}

export type SinkChange = (sink: Sink) => Amendment | Promise<Amendment>;

/** Applies the changes one after another, each to the sink that the one before has left. */
export async function changeSink(original: Sink, changes: readonly SinkChange[]): Promise<Amendment & { sink: Sink }> {
  let [amendment, sink] = [untouched(original.snapshot), original];
  for (const change of changes) {
    amendment = followedBy(amendment, await change(sink));
    if (amendment.snapshot !== sink.snapshot) sink = await readSink(amendment.snapshot);
  }
  return { ...amendment, sink };
}

/** A change to a query's file sink, which is planned beside that to its checkpoint and written in the middle of it. */
export class SinkEdit {
  private result: Sink;
  private unlogged: string[] = [];
  private done: TransferReport | undefined;

  private constructor(
    private readonly session: Session,
    private readonly destination: InPlaceDestination,
    private readonly original: Sink,
  ) {
    this.result = original;
  }

  static async open(session: Session, text: string, mayListLogAlone: boolean): Promise<SinkEdit> {
    const destination = new InPlaceDestination(session, await folderToChange(session, text), false, {
      mayBeMissing: true,
      mayListLogAlone,
    });
    await destination.check();
    return new SinkEdit(session, destination, await readSink(await Snapshot.of(destination.source)));
  }

  get snapshot(): Snapshot {
    return this.result.snapshot;
  }

  get changes(): boolean {
    return this.result !== this.original;
  }

  /** Replaces any earlier plan. A Delta table has a log of its own, and stays as it is. */
  async plan(changes: readonly SinkChange[]): Promise<Amendment> {
    const amendment = await changeSink(this.original, isDeltaTable(this.original.snapshot) ? [] : changes);
    this.result = amendment.sink;
    this.unlogged = this.changes ? await unloggedFiles(this.original, this.result) : [];
    return amendment;
  }

  async write(): Promise<void> {
    const { destination, original, snapshot } = this;
    const planner: Planner = ({ listed }) => {
      if (!sameListing(listed.entries, original.snapshot.entries)) throw changedMeanwhile(destination.uri);
      const result = isOnLocalDisk(destination.uri) ? withFreshSidecars(snapshot) : snapshot;
      return Promise.resolve({ snapshot: result, changes: [], findings: [] });
    };
    if (this.changes)
      this.done = await changeInPlace(this.session, destination, planner, { plain: true, watch: 'briefly' });
  }

  report(status: TransferReport['status']): SinkReport {
    const { destination } = this;
    const changes = this.changes && status !== 'blocked';
    return {
      uri: destination.uri,
      keptAt: changes ? (this.done?.keptAt ?? destination.keptAt ?? null) : null,
      unlogged: changes ? this.unlogged : [],
    };
  }
}
