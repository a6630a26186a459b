import { readFileSync } from 'node:fs';
import { waitFor } from './wait.ts';

/** The threads that run a batch or a task. */
const AT_WORK = /^"(Executor task launch|streaming-job-executor|stream execution thread|dag-scheduler|main")|deadlock/;
const FRAMES = 25;

/** Where a JVM that hangs stands. Its whole thread dump goes to its log. Empty for any other process. */
export async function threadsAtWork(pid: number, log: () => string): Promise<string> {
  const before = log().length;
  try {
    if (readFileSync(`/proc/${pid}/comm`, 'utf8') !== 'java\n') return '';
    process.kill(pid, 'SIGQUIT');
    await waitFor(() => /^JNI global ref/m.test(log().slice(before)), { timeoutMs: 10_000 });
  } catch {
    // It has ended, or does not answer.
    return '';
  }
  const threads = log().slice(before).split('\n\n');
  return threads
    .filter((thread) => AT_WORK.test(thread))
    .map((thread) => `\n\n${thread.split('\n').slice(0, FRAMES).join('\n')}`)
    .join('');
}
