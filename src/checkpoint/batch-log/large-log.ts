import { formatBytes, MIB } from '../../support/units.ts';
import type { FindingOf } from '../findings/check.ts';
import type { Snapshot } from '../folder/snapshot.ts';
import { currentFiles, type LogFolder } from './log-folder.ts';

/** Spark holds every entry in memory. With the default 1 GiB, Spark 3.5.5 on Java 17 loaded 568 MiB, and not 767 MiB. */
const FITS_A_USUAL_DRIVER = 570 * MIB;
const HEAP_PER_BYTE = 4;

export function largeLog(snapshot: Snapshot, log: LogFolder): FindingOf<'large-log'>[] {
  const [{ path } = { path: '' }] = currentFiles(log).files;
  const size = snapshot.entry(path)?.size ?? 0;
  if (size <= FITS_A_USUAL_DRIVER) return [];
  const memory = `${Math.ceil((size * HEAP_PER_BYTE) / (1024 * MIB))}g`;
  return [
    {
      code: 'large-log',
      severity: 'warning',
      path,
      message: `${path} holds ${formatBytes(size)}. Spark reads all of it into the driver's memory, and a driver of the usual size may run out.`,
      hint: `Give spark-submit --driver-memory ${memory} or more.`,
      assumes: `the driver has memory for a log of ${formatBytes(size)}`,
    },
  ];
}
