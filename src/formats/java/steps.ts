/** A recursive function as a generator: it yields each call that it makes, and is resumed with the result. */
export type Steps<Result> = Generator<Steps<Result>, Result, Result>;

/** Runs such a function on the heap, so that no depth overflows the JavaScript stack. */
export function run<Result>(first: Steps<Result>, onCall?: (depth: number) => void): Result {
  const callers: Steps<Result>[] = [];
  let current = first;
  let step = current.next();
  for (;;) {
    if (step.done) {
      const caller = callers.pop();
      if (!caller) return step.value;
      current = caller;
      step = current.next(step.value);
    } else {
      callers.push(current);
      onCall?.(callers.length);
      current = step.value;
      step = current.next();
    }
  }
}
