import type { InspectRequest } from '../../kinds/checkpoint.ts';
import type { Sink } from '../read/sink.ts';

/** What each check of a file sink is given. */
export interface SinkSubject {
  sink: Sink;
  request: InspectRequest;
}
