import type { Check } from '../../findings/check.ts';
import { loggedAddress } from './address.ts';
import { loggedFiles } from './files.ts';
import { emptyLog, logSize, wholeLog } from './log.ts';
import type { SinkSubject } from './subject.ts';

export const SINK_CHECKS: readonly Check<SinkSubject>[] = [wholeLog, loggedFiles, loggedAddress, emptyLog, logSize];
