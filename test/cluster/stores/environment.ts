import { beforeAll, vi } from 'vitest';
import { ckptEnv } from '../rig/index.ts';

/** Gives the stores of this process the environment that the rig gives the command. */
export function useRigEnvironment(): void {
  beforeAll(() => Object.entries(ckptEnv).forEach(([name, value]) => vi.stubEnv(name, value)));
}
