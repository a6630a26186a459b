import { argument, valueFlag } from '../../flag.ts';

export const JOB_FILE_FLAGS = {
  file: argument('The job file, in YAML or JSON'),
  root: valueFlag("URI: stands in for the file's root"),
};
