/** The wide run repeats drills on further versions and variants, for which CI has no time. */
export const IS_WIDE = process.env.CKPT_TEST_VERDICTS === 'all';

/** The cases of every run, and those that the wide run adds. */
export const widened = <Usual, More>(usual: readonly Usual[], more: readonly More[]) => [
  ...usual,
  ...(IS_WIDE ? more : []),
];
