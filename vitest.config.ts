import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';
import { memoryFolder } from './test/helpers/memory-folder.ts';
import { TallyReporter } from './test/helpers/tally-reporter.ts';

const MINUTE = 60_000;
/** Many tests wait for a process or for the disk. */
const WORKERS = 2 * availableParallelism();
/** They start no server, but need more than Node.js: Java, Python, another program, or the package registry. */
const NEEDING_TOOLS = ['test/**/*.tools.test.ts', 'test/release/install.test.ts'];

/** The quick run keeps its scratch files in memory. `npm test` has them on a real disk. */
const QUICK_SCRATCH = process.env.npm_lifecycle_event === 'test:unit' ? memoryFolder() : undefined;

export default defineConfig({
  test: {
    reporters: ['default', new TallyReporter()],
    // No test may fall through to the instance metadata address or to a real account.
    env: {
      AWS_EC2_METADATA_DISABLED: 'true',
      AWS_ENDPOINT_URL: 'http://127.0.0.1:9',
      // Nor may it go through this machine's proxy.
      no_proxy: '*',
      AWS_CONFIG_FILE: '/dev/null',
      AWS_SHARED_CREDENTIALS_FILE: '/dev/null',
    },
    projects: [
      {
        extends: true,
        test: {
          name: 'unit',
          env: { CKPT_TEST_PROJECT: 'unit', ...(QUICK_SCRATCH && { TMPDIR: QUICK_SCRATCH }) },
          // Loading the source anew for each file took a quarter of the run.
          isolate: false,
          execArgv: ['--max-semi-space-size=64'],
          include: ['test/**/*.test.ts'],
          exclude: ['test/cluster/**', ...NEEDING_TOOLS],
          maxWorkers: WORKERS,
          testTimeout: 2 * MINUTE,
          hookTimeout: 2 * MINUTE,
        },
      },
      {
        extends: true,
        test: {
          name: 'tools',
          include: NEEDING_TOOLS,
          exclude: ['test/cluster/**'],
          maxWorkers: WORKERS,
          // The first run may have to download the tools.
          testTimeout: 10 * MINUTE,
          hookTimeout: 10 * MINUTE,
        },
      },
      {
        extends: true,
        test: {
          name: 'cluster',
          include: ['test/cluster/**/*.test.ts'],
          globalSetup: ['test/cluster/rig/global-setup.ts'],
          // The servers use fixed ports, and one Spark job fills a small machine.
          fileParallelism: false,
          sequence: { groupOrder: 1 },
          testTimeout: 6 * MINUTE,
          hookTimeout: 10 * MINUTE,
        },
      },
    ],
  },
});
