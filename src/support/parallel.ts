import pMap from 'p-map';

/**
 * Maps with at most `concurrency` calls in flight. After a failure it starts no more, and throws only once those in
 * flight have ended, so that a clean-up never races with a write.
 */
export async function inParallel<Item, Result>(
  items: Iterable<Item>,
  concurrency: number,
  work: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const inFlight = new Set<Promise<Result>>();
  const tracked = async (item: Item): Promise<Result> => {
    const call = work(item);
    inFlight.add(call);
    try {
      return await call;
    } finally {
      inFlight.delete(call);
    }
  };
  try {
    return await pMap(items, tracked, { concurrency });
  } finally {
    while (inFlight.size > 0) await Promise.allSettled(inFlight);
  }
}
