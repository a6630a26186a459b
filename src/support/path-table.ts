const FIRST_SLOTS = 256;

/** Two independent hashes of 32 bits. The first is never zero, which marks a free slot. */
function hashesOf(path: string): [number, number] {
  let [first, second] = [0x811c9dc5, 0x9e3779b9];
  for (let at = 0; at < path.length; at++) {
    const unit = path.charCodeAt(at);
    first = Math.imul(first ^ unit, 0x01000193);
    second = Math.imul((second << 13) | (second >>> 19), 0x85ebca6b) + unit;
  }
  return [first ^ (first >>> 15) || 1, second | 0];
}

/**
 * A number for each of millions of paths, in some 32 bytes a path. It keeps 64 bits of hash in place of the text, so it
 * cannot list them. Among a million, two are confused once in thirty million tables.
 */
export class PathTable {
  private hashes = new Int32Array(2 * FIRST_SLOTS);
  private values = new Float64Array(FIRST_SLOTS);
  private used = 0;

  get size(): number {
    return this.used;
  }

  get(path: string): number | undefined {
    const slot = this.slotOf(...hashesOf(path));
    return this.hashes[2 * slot] === 0 ? undefined : this.values[slot];
  }

  has(path: string): boolean {
    return this.get(path) !== undefined;
  }

  set(path: string, value = 0): void {
    if (3 * this.used >= 2 * this.values.length) this.grow();
    this.put(...hashesOf(path), value);
  }

  private slotOf(first: number, second: number): number {
    const { hashes } = this;
    const mask = this.values.length - 1;
    let slot = first & mask;
    while (hashes[2 * slot] !== 0 && (hashes[2 * slot] !== first || hashes[2 * slot + 1] !== second)) {
      slot = (slot + 1) & mask;
    }
    return slot;
  }

  private put(first: number, second: number, value: number): void {
    const slot = this.slotOf(first, second);
    if (this.hashes[2 * slot] === 0) this.used++;
    this.hashes[2 * slot] = first;
    this.hashes[2 * slot + 1] = second;
    this.values[slot] = value;
  }

  private grow(): void {
    const { hashes, values } = this;
    this.hashes = new Int32Array(2 * hashes.length);
    this.values = new Float64Array(2 * values.length);
    this.used = 0;
    values.forEach((value, slot) => {
      const [first = 0, second = 0] = [hashes[2 * slot], hashes[2 * slot + 1]];
      if (first !== 0) this.put(first, second, value);
    });
  }
}
