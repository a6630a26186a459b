import type { Reporter, TestModule } from 'vitest/node';

/** Ends the run with `N passed, N failed`. A file that cannot load, a failed hook and a stray error each count as one. */
export class TallyReporter implements Reporter {
  onTestRunEnd(modules: readonly TestModule[], strayErrors: readonly unknown[]) {
    const states = modules.flatMap((module) => [...module.children.allTests()].map((test) => test.result().state));
    const suites = modules.flatMap((module) => [module, ...module.children.allSuites()]);
    const broken = suites.filter((suite) => suite.errors().length > 0).length + strayErrors.length;
    const count = (wanted: string) => states.filter((state) => state === wanted).length;
    const skipped = states.length - count('passed') - count('failed');
    const line = `${count('passed')} passed, ${count('failed') + broken} failed${skipped > 0 ? `, ${skipped} skipped` : ''}`;
    // After whatever stopping the servers prints.
    process.once('exit', () => console.log(line));
  }
}
