import { pathUnder, parseAddress } from '../../../formats/address.ts';
import { brokenTargets, unmatchedFlags } from '../../addresses/flag-slips.ts';
import type { MapRule } from '../../addresses/mapping.ts';
import type { Finding } from '../../findings/finding.ts';
import { asWarning, isAboutThePlace, isDamage } from '../../findings/weigh.ts';
import { withFreshSidecars, withoutSidecars } from '../../folder/sidecars.ts';
import type { RewriteRequest } from '../../kinds/checkpoint.ts';
import { examine, isOnLocalDisk } from '../examine.ts';
import { checkpointOf, companionsOf, holding, mapFolders, noting, type Folder, type Job, type Step } from '../job.ts';
import { asOfItsCheckpoint } from './output.ts';

/** What the user wants changed, beyond what follows from the new addresses. */
export interface Edits extends Pick<RewriteRequest, 'map' | 'leave' | 'set' | 'unset'> {
  /** Rules and prefixes, by their old address, that are no slip if they match nothing. */
  optional?: readonly string[];
}

/** Each spelling under which a checkpoint names the folder. A DStream job may name it by its path alone. */
export async function namesFor(job: Job, { placement: { lastUsedAt } }: Folder): Promise<string[]> {
  const { others } = await checkpointOf(job).recorded();
  const { scheme, path = '' } = parseAddress(lastUsedAt) ?? {};
  const spellings = [lastUsedAt, ...(scheme === 'hdfs' ? [path] : [])];
  return spellings.filter((from) => others.some((text) => pathUnder(from, text) !== undefined));
}

/** A rule for each folder that goes along. A query never names its output. */
async function rulesFor(job: Job): Promise<MapRule[]> {
  const rules: MapRule[] = [];
  for (const folder of companionsOf(job)) {
    const { fate, address: to, lastUsedAt } = folder.placement;
    if (fate !== 'moves' || to === undefined) continue;
    const named = await namesFor(job, folder);
    const spellings = named.length === 0 && job.inputs.includes(folder) ? [lastUsedAt] : named;
    rules.push(...spellings.map((from) => ({ from, to })));
  }
  return rules;
}

/** Gives the folder at its new address, and the rules that matched nothing in it. */
async function moved(folder: Folder, edits: Edits, { surroundings }: Job): Promise<[Folder, unused?: MapRule[]]> {
  const { checkpoint, placement, account, running } = folder;
  const { address, origin, cluster } = placement;
  // A folder that two jobs share is moved by the first.
  if (!checkpoint || placement.fate !== 'moves' || address === undefined || account.references) return [folder];
  const { force, showSecrets } = surroundings;
  const { findings, references, checkpointDir } = await examine(checkpoint, {
    leave: edits.leave,
    running,
    showSecrets,
  });
  const ofSource = [...account.findings, ...findings].filter((finding) => !isAboutThePlace(finding));
  const met = {
    ...account,
    findings: account.findings.filter(({ code }) => code !== 'stray-file'),
    references,
    recordedAt: checkpointDir ?? undefined,
  };
  const inherited = findings.filter((finding) => !isAboutThePlace(finding));
  if (!force && ofSource.some((finding) => isDamage(finding) && finding.code !== 'stale-checksum')) {
    return [{ ...folder, account: { ...met, inherited, isGivenUp: true } }];
  }

  const rewritten = await checkpoint.rewrite({ ...edits, address, origin, cluster, showSecrets });
  const snapshot = (isOnLocalDisk(address) ? withFreshSidecars : withoutSidecars)(rewritten.snapshot);
  // A file that was parsed and written anew gets a new sidecar.
  const isCured = ({ code, path = '' }: Finding): boolean => code === 'stale-checksum' && snapshot.isReplaced(path);
  const told = {
    ...met,
    findings: [...met.findings, ...rewritten.findings],
    inherited: inherited.map((finding) => (isCured(finding) ? asWarning(finding) : finding)),
    changes: rewritten.changes,
    jobChanges: rewritten.jobChanges ?? [],
  };
  return [await holding({ ...folder, account: told }, snapshot), rewritten.unused];
}

/** Maps the addresses in each folder that moves. */
export function move(edits: Edits = {}): Step {
  return async (original) => {
    const job = await asOfItsCheckpoint(original);
    const { leave, map: typed = [] } = edits;
    const broken = brokenTargets(typed);
    const checked = { ...job, checkpoint: noting(job.checkpoint, { findings: broken }) };
    const own = { ...edits, map: [...typed, ...(await rulesFor(job))] };
    let unused: MapRule[] | undefined;
    const result = await mapFolders(checked, async (folder) => {
      const isOfAJob = folder.placement.holds === 'checkpoint' && folder.checkpoint?.kind !== 'file-sink';
      const forOthers = isOfAJob ? { map: own.map, leave } : {};
      const [done, unmatched] = await moved(folder, folder === checked.checkpoint ? own : forOthers, job);
      if (folder === checked.checkpoint) unused = unmatched;
      else if (isOfAJob && unmatched)
        unused = unused?.filter(({ from }) => unmatched.some((rule) => rule.from === from));
      return done;
    });
    const hasSlips = unused && (unused.length > 0 || Boolean(leave?.length));
    const findings = hasSlips
      ? unmatchedFlags(own, unused ?? [], await checkpointOf(job).recorded(), edits.optional)
      : [];
    return {
      ...result,
      checkpoint: noting(result.checkpoint, { findings }),
      surroundings: { ...job.surroundings, leave },
    };
  };
}
