import { expect, onTestFinished, test, vi } from 'vitest';
import { start } from './cluster/rig/process.ts';
import { jdkTool } from './cluster/rig/tools.ts';
import { scratch, writeFiles } from './helpers/scratch.ts';

test('a wait that fails says where the JVM stands', async () => {
  const source = `class Hangs {
    static void forEver() throws Exception { System.out.println("up"); Thread.currentThread().join(); }
    public static void main(String[] args) throws Exception { forEver(); }
  }`;
  vi.stubEnv('CKPT_TEST_DIR', scratch());
  const jvm = start('hangs', jdkTool('java'), [`${writeFiles(scratch(), { 'Hangs.java': source })}/Hangs.java`]);
  onTestFinished(() => jvm.kill());
  await jvm.waitForLog(/^up$/m);
  await expect(jvm.waitForLog(/never/, { timeoutMs: 0 })).rejects.toThrow(/"main".*at Hangs\.forEver/s);
});
