import { Document, Scalar, YAMLSeq, type YAMLMap } from 'yaml';

export interface DraftJob {
  name: string;
  kind: 'dstream' | 'structured' | null;
  /** As the file spells them: under the root, or a full URI. */
  checkpoint: string;
  inputs: string[];
  sink: string | null;
  /** What had to be guessed or could not be found, by the key that it concerns. */
  guesses: Partial<Record<'checkpoint' | 'inputs' | 'sink', string>>;
}

const HOW_TO_GO_ON = [
  'Say how each job stops and starts, and where the backups go. For example:',
  '  stop: { marker: orders/stop }',
  '  start: [spark-submit, --deploy-mode, cluster, orders.py, "{root}"]',
  'and, beside root:',
  '  repository: s3://backups/cluster',
];

/** A folder's name may hold a line break, which would end the comment. */
const asComment = (lines: readonly string[]): string =>
  lines.map((line) => ` ${line.replace(/\p{Cc}/gu, ' ')}`).join('\n');

export function printJobFile(root: string, jobs: readonly DraftJob[], notes: readonly string[]): string {
  const document = new Document({ root });
  const entryOf = ({ checkpoint, inputs, sink, guesses }: DraftJob): YAMLMap => {
    const list = Object.assign(new YAMLSeq(), { flow: true, items: inputs.map((input) => new Scalar(input)) });
    const values = { checkpoint: new Scalar(checkpoint), inputs: list, sink: new Scalar(sink) };
    for (const key of ['checkpoint', 'inputs', 'sink'] as const)
      values[key].comment = guesses[key] && asComment([guesses[key]]);
    const entry = document.createNode({
      checkpoint: values.checkpoint,
      ...(inputs.length > 0 && { inputs: values.inputs }),
      ...(sink !== null && { sink: values.sink }),
    }) as YAMLMap;
    if (sink === null) entry.comment = values.sink.comment;
    return entry;
  };
  document.set('jobs', document.createNode(new Map(jobs.map((job) => [job.name, entryOf(job)]))));
  document.comment = asComment([...notes, ...HOW_TO_GO_ON]);
  return document.toString({ lineWidth: 0, flowCollectionPadding: false });
}
