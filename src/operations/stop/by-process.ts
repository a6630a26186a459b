import { resolve } from 'node:path';
import type { Finding } from '../../checkpoint/findings/finding.ts';
import { CkptError, ignoring } from '../../support/errors.ts';
import { asDriver, summaryOf, type Driver } from './drivers.ts';
import type { Job } from './job.ts';
import type { Machine } from './machine.ts';
import { confirmEnd, NEVER_KILLED, untouchedWarning, type Plan, type StopContext } from './plan.ts';
import { objection, signalPrecautions } from './precautions.ts';

type ProcessChoice = { pid: number } | { name: string };

interface Candidate extends Driver {
  /** It listens on the driver port that the checkpoint records. Undefined where this user cannot tell. */
  ownsCheckpoint: boolean | undefined;
}

async function findCandidates(machine: Machine, { saved }: Job): Promise<Candidate[]> {
  const port = Number(saved?.settings['spark.driver.port']);
  const examine = async (driver: Driver): Promise<Candidate> => {
    const ownsCheckpoint = await machine.listensOn(driver, port).catch(ignoring('denied'));
    // A name that the job sets in its code is on no command line.
    const names = ownsCheckpoint && saved ? [...new Set([saved.name, ...driver.names])] : driver.names;
    return { ...driver, names, ownsCheckpoint };
  };
  return Promise.all((await machine.jvms()).flatMap((jvm) => asDriver(jvm) ?? []).map(examine));
}

function listOf(drivers: readonly Candidate[]): string {
  const describe = ({ pid, names, ownsCheckpoint }: Candidate): string =>
    `pid ${pid} (${names.slice(0, 2).join(', ')}${ownsCheckpoint ? '; writes this checkpoint' : ''})`;
  return drivers.map(describe).join(', ');
}

function adviceOn(drivers: readonly Candidate[]): string {
  return drivers.length === 0
    ? "No Spark driver runs on this machine. Run ckpt on the driver's, or use --yarn or --marker."
    : `The drivers on this machine are ${listOf(drivers)}.`;
}

async function choose(drivers: Candidate[], choice: ProcessChoice, machine: Machine): Promise<Candidate | undefined> {
  if ('name' in choice) {
    const spellings = [choice.name, resolve(choice.name)];
    const matches = drivers.filter(({ names }) => names.some((name) => spellings.includes(name)));
    if (matches.length <= 1) return matches[0];
    throw new CkptError('refused', `${matches.length} drivers are called ${choice.name}: ${listOf(matches)}`, {
      hint: 'Nothing was signalled. Choose one with --pid.',
    });
  }
  const driver = drivers.find(({ pid }) => pid === choice.pid);
  if (driver || (await machine.startTime(choice.pid)) === undefined) return driver;
  throw new CkptError('refused', `Process ${choice.pid} is not the JVM of a Spark driver; nothing was signalled`, {
    hint: adviceOn(drivers),
  });
}

/** With no driver to signal, the job has either ended or been named wrongly. */
async function planNothing({ watch, job }: StopContext, drivers: Candidate[], choice: ProcessChoice): Promise<Plan> {
  const absence = 'name' in choice ? `No driver here is called ${choice.name}` : `There is no process ${choice.pid}`;
  if (drivers.some(({ ownsCheckpoint }) => ownsCheckpoint) || !(await watch.staysQuiet(job.quietPeriod))) {
    throw new CkptError('still-running', `${absence}, but the job of ${watch.tree.uri} is running`, {
      hint: adviceOn(drivers),
    });
  }
  const doubt: Finding = {
    code: 'not-checked',
    severity: 'warning',
    message: `${absence} and the checkpoint stands still, but so does that of an idle query that runs elsewhere.`,
    hint: 'Check that the application has ended.',
  };
  return { findings: job.kind === 'structured' ? [doubt] : [] };
}

/** The settings in the checkpoint vouch only for the driver that wrote them. */
function checkOwnership({ watch, job, force }: StopContext, driver: Candidate, drivers: Candidate[]): Finding[] {
  if (driver.ownsCheckpoint === undefined) {
    throw new CkptError('denied', `Process ${driver.pid} belongs to another user`, {
      hint: 'Run ckpt as that user, or add --sudo.',
    });
  }
  if (driver.ownsCheckpoint || !job.saved) return [];
  const message = `Process ${driver.pid} does not listen on the driver port that ${watch.tree.uri} records, so it is not known to be that job`;
  return [objection(message, `${adviceOn(drivers)} A job that has just started must first write a batch.`, force)];
}

/** Stops a driver on this machine. */
export async function planProcess(context: StopContext, choice: ProcessChoice, machine: Machine): Promise<Plan> {
  const { watch, job, force } = context;
  const drivers = await findCandidates(machine, job);
  const driver = await choose(drivers, choice, machine);
  if (!driver) return planNothing(context, drivers, choice);
  if (driver.onYarn) {
    const id = /application_\d+_\d+/.exec(driver.args.join(' '))?.[0] ?? 'APP_ID';
    throw new CkptError('refused', `Process ${driver.pid} runs under YARN, which would start it again`, {
      hint: `Nothing was signalled. Use --yarn ${id}.`,
    });
  }
  return {
    signalled: [summaryOf(driver, machine)],
    findings: [...checkOwnership(context, driver, drivers), ...(await signalPrecautions(job, force))],
    async carryOut() {
      await watch.look();
      const wasRunning = await machine.terminate(driver);
      while ((await machine.startTime(driver.pid)) === driver.startTime) {
        await watch.pause(`process ${driver.pid} to drain and end`, NEVER_KILLED);
      }
      await confirmEnd(context, driver.ownsCheckpoint === true, `Process ${driver.pid} has ended`);
      return wasRunning
        ? { wasRunning, findings: untouchedWarning(context) }
        : { wasRunning, signalled: [], findings: [] };
    },
  };
}
