// Checks read the plan: an address that leads into a folder of this run shows that folder as it will be.
import { parseAddress, pathUnder, sameAddress } from '../../formats/address.ts';
import type { Tree } from '../../stores/tree.ts';
import { ignoring } from '../../support/errors.ts';
import type { Reach } from '../amend/requests.ts';
import { rootOf } from '../batch-log/logged-folders.ts';
import { joinParts, outside, viewOf } from '../folder/nesting.ts';
import { Snapshot } from '../folder/snapshot.ts';
import type { Folder, Placement } from './job.ts';

/** As the cluster's own jobs spell the folder. */
export function addressOnCluster({ address, cluster, uri }: Placement): string {
  return cluster ? cluster.uri + (parseAddress(address ?? uri)?.path ?? '') : (address ?? uri);
}

function treeOf({ snapshot, placement, checkpoint }: Folder): Tree {
  const tree = snapshot.asTree();
  // The log of a sink has the times that its readers go by.
  if (!placement.losesTimes || checkpoint) return tree;
  return {
    ...tree,
    list: () => Promise.resolve(snapshot.entries.map((entry) => ({ ...entry, modified: Date.now() }))),
  };
}

/** A query knows an input such as `lake/env=prod` by the folder above, which a move may have yet to make. */
async function withPartitions(uri: string, written: readonly Folder[], elsewhere: Reach): Promise<Tree | undefined> {
  const parts = written.flatMap(({ placement, snapshot }) => {
    const address = addressOnCluster(placement);
    const isPartition = placement.fate === 'moves' && sameAddress(rootOf(address), uri);
    return isPartition ? { at: pathUnder(uri, address)?.slice(1) ?? '', snapshot } : [];
  });
  const tree = await elsewhere(uri);
  if (!tree || parts.length === 0) return tree;
  const rest = viewOf(tree, '', outside(parts.map(({ at }) => at)));
  const snapshot = new Snapshot(rest, (await rest.list().catch(ignoring('not-found'))) ?? []);
  return joinParts([{ at: '', snapshot }, ...parts]).asTree();
}

export function reaching(folders: readonly Folder[], elsewhere: Reach): Reach {
  const isData = ({ placement }: Folder): number => Number(placement.holds === 'data');
  const written = folders
    .filter(({ placement }) => placement.fate !== 'stays' && placement.address !== undefined)
    // Of a folder that is a checkpoint and its output too, a reader sees the output.
    .sort((left, right) => isData(right) - isData(left));
  return (uri) => {
    const [nearest] = written
      .flatMap((folder) => {
        const { placement } = folder;
        const below = pathUnder(placement.address ?? '', uri) ?? pathUnder(addressOnCluster(placement), uri);
        return below === undefined ? [] : { folder, at: below.replace(/^\/|\/$/g, '') };
      })
      .sort((left, right) => left.at.length - right.at.length);
    if (!nearest) return withPartitions(uri, written, elsewhere);
    const tree = treeOf(nearest.folder);
    return Promise.resolve(nearest.at === '' ? tree : viewOf(tree, nearest.at));
  };
}

/** An exact copy keeps the old addresses. They lead to the file sinks that are copied with it, and nowhere else. */
export function reachingCopies(inputs: readonly Folder[]): Reach {
  const sinks = inputs
    .filter(({ checkpoint }) => checkpoint)
    .map((folder) => ({ ...folder, placement: { ...folder.placement, address: folder.placement.lastUsedAt } }));
  return reaching(sinks, () => Promise.resolve(undefined));
}
