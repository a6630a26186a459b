import type { Inspection } from '../kinds/inspection.ts';
import { type SinkSummary } from './read/summary.ts';

export type { SinkSummary };

/** The output folder of a Structured Streaming file sink. */
export interface FileSinkInspection extends Inspection, SinkSummary {
  kind: 'file-sink';
}
