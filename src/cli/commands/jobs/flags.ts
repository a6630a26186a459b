import { parseDuration } from '../../../support/time-input.ts';
import { argument, parsedFlag, valueFlag } from '../../flag.ts';

export const JOB_FILE_FLAGS = {
  file: argument('The job file, in YAML or JSON'),
  root: valueFlag("URI: stands in for the file's root"),
};

export const STOP_TIMEOUT_FLAG = parsedFlag('How long to wait for each stop (10m); nothing is killed', parseDuration);
