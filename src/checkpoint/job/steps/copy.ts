import { withoutSidecars } from '../../folder/sidecars.ts';
import { isOnLocalDisk } from '../examine.ts';
import { mapFolders, type Step } from '../job.ts';
import { asOfItsCheckpoint } from './output.ts';

/** Changes no file. Only a local disk has a use for sidecars, and an archive or a backup may be put back on one. */
export const keepBytes: Step = async (job) =>
  mapFolders(await asOfItsCheckpoint(job), (folder) => {
    const { address, fate } = folder.placement;
    const keepsSidecars = !folder.checkpoint || fate !== 'moves' || address === undefined || isOnLocalDisk(address);
    return keepsSidecars ? folder : { ...folder, snapshot: withoutSidecars(folder.snapshot) };
  });
