// A drill's copy has the identity of the real job, and once started it runs ahead of it. Its backups would join the
// real job's history and push those out. So it carries a mark, which Spark passes over and every move takes along.
import type { Snapshot } from '../../checkpoint/folder/snapshot.ts';
import { holding, type Folder, type Step } from '../../checkpoint/job/job.ts';
import { CkptError } from '../../support/errors.ts';

const MARK = '_ckpt_drill';
const TEXT = 'This folder is the copy that a drill made. While this file is here, ckpt takes no backup of it.\n';

function marked(folder: Folder): Promise<Folder> {
  return holding(folder, folder.snapshot.edit({ replace: new Map([[MARK, Buffer.from(TEXT)]]) }));
}

/** A file sink can be backed up by itself, so it is marked too. */
export const markAsDrill: Step = async (job) => {
  const { checkpoint, output } = job;
  const isApart = output?.checkpoint && output.placement.address !== checkpoint.placement.address;
  return { ...job, checkpoint: await marked(checkpoint), output: isApart ? await marked(output) : output };
};

export function refuseDrill(listed: Snapshot): void {
  if (!listed.entry(MARK)) return;
  throw new CkptError('refused', `${listed.uri} is a drill's copy, whose backups would push out the real job's`, {
    hint: `Back up the real job. If this copy has taken its place for good, delete ${listed.uri}/${MARK} first.`,
  });
}
