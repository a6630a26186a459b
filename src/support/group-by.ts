import { cached } from './cached.ts';

/** `Map.groupBy`, which Node 20 lacks. An item without a key is left out. */
export function groupBy<Item, Key>(items: Iterable<Item>, keyOf: (item: Item) => Key | undefined): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (key !== undefined) cached(groups, key, () => []).push(item);
  }
  return groups;
}
