// The one judge. It sees a job before and after a change, and nothing else.
import { sameAddress } from '../../formats/address.ts';
import { leftInOldBucket } from '../addresses/old-bucket.ts';
import { rank, type Finding } from '../findings/finding.ts';
import { asWarning, countedFor } from '../findings/weigh.ts';
import type { InspectRequest } from '../kinds/checkpoint.ts';
import { examine, ofFolder } from './examine.ts';
import { companionsOf, foldersOf, type Folder, type Job } from './job.ts';
import { lossesIn } from './losses.ts';
import { reaching, reachingCopies } from './reach.ts';

/** What a change is for. An `export` is judged by its own step, since its result is no checkpoint. */
export type Intent = 'copy' | 'move' | 'amend' | 'export';

export interface Change {
  intent: Intent;
  before: Job;
  after: Job;
  /** Errors that the change brings back on purpose, as an undo does. They pass as warnings. */
  tolerates?: (finding: Finding) => boolean;
}

function requestFor(job: Job, folder: Folder, intent: Intent): InspectRequest {
  const { reach, build, leave, showSecrets } = job.surroundings;
  const { address: at, cluster } = folder.placement;
  const output = folder.placement === job.checkpoint.placement ? job.output : undefined;
  const isCut = output?.placement.fate === 'moves';
  const common = { sink: output?.snapshot, running: folder.running && !isCut, showSecrets };
  if (intent === 'copy') return { ...common, reach: reachingCopies(job.inputs) };
  const reachable = { ...common, reach: reaching(companionsOf(job), reach) };
  if (intent !== 'move') return reachable;
  const sinkAt =
    output?.placement.fate === 'moves'
      ? { at: output.placement.address, cluster: output.placement.cluster }
      : undefined;
  return { ...reachable, at, cluster, leave, sinkAt, build: folder === job.checkpoint ? build : undefined };
}

/** What is wrong with a job that is changed where it lies. The steps that search for a sound batch go by this. */
export async function problemsOf(job: Job, deep = false): Promise<Finding[]> {
  const { checkpoint } = job.checkpoint;
  if (!checkpoint) return [];
  const { findings } = await examine(checkpoint, { ...requestFor(job, job.checkpoint, 'amend'), deep });
  return countedFor('amend', findings);
}

function stillNames(recorded: string): Finding {
  return {
    code: 'moved',
    severity: 'warning',
    message: `The copy still records ${recorded}, so a job may be started on it at that address only.`,
    hint: 'To resume anywhere else, use ckpt migrate.',
  };
}

/** What the checks say of one folder, as it counts for this intent. */
async function examined({ intent, before, after }: Change, folder: Folder): Promise<Finding[]> {
  const { placement, account } = folder;
  // A copy may drop the sidecars, so it is their source that is held against them.
  const subject = intent === 'copy' ? foldersOf(before).find((each) => each.placement === placement) : folder;
  if (intent === 'export' || !subject?.checkpoint || account.isGivenUp) return [];
  const { findings, references, checkpointDir } = await examine(subject.checkpoint, requestFor(after, folder, intent));
  const counted = countedFor(intent, findings);
  const { address } = placement;
  if (address === undefined || intent === 'amend') return counted;
  if (intent === 'copy')
    return checkpointDir === null || sameAddress(checkpointDir, address)
      ? counted
      : [...counted, stillNames(checkpointDir)];
  const homes = [placement.lastUsedAt, account.recordedAt ?? ''];
  return [...counted, ...leftInOldBucket(references, homes, address, after.surroundings.leave)];
}

/** What the steps said stands in for what the checks say of the same fault. */
function together({ account }: Folder, found: readonly Finding[], output?: Folder): Finding[] {
  const said = [...account.findings, ...(output?.account.findings ?? [])];
  const blocked = new Set(said.filter(({ severity }) => severity === 'error').map(({ code }) => code));
  // Offsets that the user has set are meant, wherever the brokers are and whichever way they go.
  const hasNewOffsets = account.offsets.some(({ from, to, mayRepeat }) => from !== to || mayRepeat !== undefined);
  const isMeant = ({ code }: Finding): boolean => hasNewOffsets && code === 'kafka-offsets';
  const isAmended = account.references === undefined;
  const told = [
    ...account.findings.filter((finding) => !isMeant(finding)),
    ...found.filter((finding) => !isMeant(finding) && !(isAmended && blocked.has(finding.code))),
  ];
  const isTold = (finding: Finding): boolean =>
    told.some(({ code, severity }) => code === finding.code && severity === finding.severity);
  return [...account.inherited.filter((finding) => !isTold(finding) && !isMeant(finding)), ...told];
}

/** Each finding names its folder. */
export async function judge(change: Change): Promise<Finding[]> {
  const { after, tolerates } = change;
  const findings: Finding[] = [];
  for (const folder of foldersOf(after)) {
    // A query's checks cover its output.
    const isCovered = folder === after.output || (folder !== after.checkpoint && folder.placement.fate !== 'moves');
    const found = isCovered ? [] : await examined(change, folder);
    findings.push(...ofFolder(folder.placement.uri, together(folder, found, after.output)));
  }
  const weighed = findings.map((finding) => (tolerates?.(finding) ? asWarning(finding) : finding));
  const losses = tolerates ? [] : await lossesIn(change.before, after);
  return rank([...weighed, ...ofFolder(after.checkpoint.placement.uri, losses)]);
}
