import type { OpenFile } from '../../stores/store.ts';
import type { Finding } from '../findings/finding.ts';

/** Judges one file by its bytes. `inspect --deep` reads them for it; a copy shows it those that pass anyway. */
export interface ContentCheck {
  path: string;
  /** A small file that it needs as well, such as a checksum. It reads nothing by itself. */
  beside?: string;
  /** The bytes that it keeps in memory, if it cannot judge the file piece by piece. */
  holds?: number;
  /** It compares the file with a checksum, which does not tell whether Spark can load it. */
  checksumOnly?: boolean;
  /** It may stop reading early, and is called anew for each retry. An error of `chunks` must pass through. */
  run: (chunks: OpenFile['chunks'], beside: Buffer | undefined) => Promise<Finding[]>;
}
