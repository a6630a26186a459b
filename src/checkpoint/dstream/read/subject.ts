import type { InspectRequest } from '../../kinds/checkpoint.ts';
import type { Metadata } from './metadata.ts';
import { readReceived, type Received } from './received.ts';
import { readAddresses, type Addresses } from './references.ts';
import { readState, type StateFolder } from './state.ts';

/** What the checks judge: the metadata, and all that it leads to. */
export interface Subject extends Metadata, Addresses {
  request: InspectRequest;
  state: StateFolder[];
  received: Received;
}

export async function readSubject(metadata: Metadata, request: InspectRequest): Promise<Subject> {
  const received = await readReceived(metadata, request.deep ?? false);
  const state = await readState(metadata, request);
  return { ...metadata, ...readAddresses(metadata, request), request, state, received };
}
