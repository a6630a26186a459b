import { blocks, rank, type Finding } from '../../checkpoint/findings/finding.ts';
import { locate } from '../../stores/location.ts';
import { CkptError } from '../../support/errors.ts';
import { inspect } from '../inspect.ts';
import { withSession } from '../../pipeline/session.ts';
import { applyEdits } from './apply.ts';
import { planEdits, type FileEdit } from './node-edits.ts';
import { writePlanFiles } from './plan-files.ts';
import { planPreparation, planResume } from './plan.ts';
import { targetOf } from './target.ts';
import type { AliasOptions, AliasPlan, AliasReport, NodeFile } from './types.ts';
import { countedFor } from '../../checkpoint/findings/weigh.ts';

export type { AliasCase, AliasOptions, AliasReport, AliasStep, NodeFile } from './types.ts';

/** Plans the host alias that lets an unchanged checkpoint resume; writes, applies or checks it on request. */
export function alias(options: AliasOptions): Promise<AliasReport> {
  return withSession(options, async () => {
    const { apply, check, out, force } = options;
    if (apply && check) throw new CkptError('usage', '--apply and --check cannot be given together');
    if (out?.trim() === '') throw new CkptError('usage', '--out names no folder');
    const plan = await makePlan(options);
    const edits = apply || check ? await planEdits(plan, options) : [];
    const findings = rank([
      ...plan.findings,
      ...edits.flatMap((edit) => edit.findings),
      ...(check ? edits.flatMap(notApplied) : []),
    ]);
    const report = { ...plan, findings, written: [], node: edits.map(stateOf) };
    if (blocks(findings) && !force) return report;
    const written =
      out === undefined ? [] : await writePlanFiles(plan, targetOf(options), (await localFolder(out)).path);
    return { ...report, written, node: apply ? await applyEdits(edits) : report.node };
  });
}

async function makePlan(options: AliasOptions): Promise<AliasPlan> {
  const target = targetOf(options);
  const { location } = options;
  if (location === undefined) return planPreparation(target);
  const recorded = await inspect({ ...options, location });
  const plan = planResume({ location: await locate(location), recorded }, target, options);
  const damage = countedFor('alias', recorded.findings).filter(({ severity }) => severity === 'error');
  if (damage.some(({ code }) => code === 'not-a-checkpoint') || (blocks(damage) && plan.case === 'not-needed')) {
    const summary = 'No alias can help: there is no checkpoint here that Spark could resume from.';
    return { ...plan, case: 'insufficient', summary, steps: [], findings: damage };
  }
  return { ...plan, findings: [...damage, ...plan.findings] };
}

async function localFolder(text: string): Promise<{ path: string }> {
  const location = await locate(text);
  if (location.scheme === 'file') return location;
  throw new CkptError('usage', `--out takes a local folder, not ${location.uri}`);
}

function stateOf({ path, differences }: FileEdit): NodeFile {
  return { path, state: differences.length === 0 ? 'correct' : 'needs-change' };
}

function notApplied({ path, differences }: FileEdit): Finding[] {
  return differences.map((difference) => ({
    code: 'alias-not-applied',
    severity: 'error',
    message: `${path} ${difference}.`,
    hint: 'Run the same command with --apply in place of --check, as root.',
  }));
}
