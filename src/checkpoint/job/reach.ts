// Checks read the plan: an address that leads into a folder of this run shows that folder as it will be.
import { parseAddress, pathUnder } from '../../formats/address.ts';
import type { Tree } from '../../stores/tree.ts';
import type { Reach } from '../amend/requests.ts';
import { viewOf } from '../folder/nesting.ts';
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

export function reaching(folders: readonly Folder[], elsewhere: Reach): Reach {
  const written = folders.filter(({ placement }) => placement.fate !== 'stays' && placement.address !== undefined);
  return (uri) => {
    const [nearest] = written
      .flatMap((folder) => {
        const { placement } = folder;
        const below = pathUnder(placement.address ?? '', uri) ?? pathUnder(addressOnCluster(placement), uri);
        return below === undefined ? [] : { folder, at: below.replace(/^\/|\/$/g, '') };
      })
      .sort((left, right) => left.at.length - right.at.length);
    if (!nearest) return elsewhere(uri);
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
