/** How many characters must be added, dropped or changed to turn one word into the other. */
function editDistance(left: string, right: string): number {
  let row = Array.from({ length: right.length + 1 }, (_, index) => index);
  for (let i = 0; i < left.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < right.length; j++) {
      const change = (row[j] ?? 0) + (left[i] === right[j] ? 0 : 1);
      next.push(Math.min(change, (row[j + 1] ?? 0) + 1, (next[j] ?? 0) + 1));
    }
    row = next;
  }
  return row[right.length] ?? 0;
}

/** The name that a mistyped word most likely stands for. yargs does this for commands only, and not for flags. */
export function closestName(word: string, names: readonly string[]): string | undefined {
  const typed = word.toLowerCase();
  const distanceTo = (name: string): number => (name.startsWith(typed) ? 1 : editDistance(typed, name));
  const near = names.filter((name) => distanceTo(name) <= Math.min(2, Math.floor(name.length / 2)));
  return near.sort((left, right) => distanceTo(left) - distanceTo(right))[0];
}
