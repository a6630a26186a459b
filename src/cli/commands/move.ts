import { defineCommand } from '../command.ts';
import { argument, switchFlag } from '../flag.ts';
import { moveOutcome, phaseTitle } from '../render/move.ts';
import { BRING_FLAG, ENGINE_FLAGS, MAPPING_FLAGS, REPLACE_FLAG, RUN_FLAGS } from '../transfer-flags.ts';
import { STOP_FLAGS } from './stop.ts';

export const moveCommand = defineCommand({
  name: 'move',
  summary: 'Rehearse, copy ahead, stop and migrate one running job',
  examples: [['move $OLD/ckpt $NEW/ckpt --marker $OLD/stop --bring $OLD/out=$NEW/out', 'Move a query with its sink']],
  flags: {
    source: argument("The job's checkpoint"),
    destination: argument('The new folder'),
    ...STOP_FLAGS,
    forceStop: switchFlag('As --force, for the stop alone'),
    ...MAPPING_FLAGS,
    bring: BRING_FLAG,
    replace: REPLACE_FLAG,
    ...RUN_FLAGS,
    ...ENGINE_FLAGS,
  },
  async run(options, { verbose, say }) {
    const { move } = await import('../../operations/jobs/move/one-job.ts');
    return moveOutcome(await move({ ...options, onPhase: (phase) => say(phaseTitle(phase)) }), verbose);
  },
});
