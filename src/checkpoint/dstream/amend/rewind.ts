import { pathsOf } from '../../../stores/tree.ts';
import { count, formatTime } from '../../../support/units.ts';
import { edited, type Amendment } from '../../amend/amendment.ts';
import { compareGenerations } from '../read/layout.ts';
import { type Metadata } from '../read/metadata.ts';

/** For each batch that has a readable checkpoint file, the checkpoint with that one as its newest. Newest first. */
export function dstreamRewinds({ snapshot, layout, generations }: Metadata): (Amendment & { batch: number })[] {
  const readable = generations.flatMap((generation) => ('problem' in generation ? [] : generation));
  return readable
    .filter(
      ({ checkpointTime }, index) => readable.findIndex((each) => each.checkpointTime === checkpointTime) === index,
    )
    .map(({ file, checkpointTime: batch }) => {
      const remove = pathsOf(layout.generations).filter((path) => compareGenerations(path, file) < 0);
      const steps = [
        `Put aside ${count(remove.length, 'newer checkpoint file')}, so that Spark loads ${file}.`,
        `Spark runs every batch from ${formatTime(batch)} on again, and writes its output again.`,
      ];
      return { batch, snapshot: edited(snapshot, { remove }), steps: remove.length > 0 ? steps : [], findings: [] };
    });
}
