/** A seeded generator (xorshift), for tests that draw too many values to want them shrunk. */
export function seededRandom(seed: number) {
  let state = Math.imul(seed, 0x9e3779b1) | 1;
  const word = () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return state;
  };
  const below = (limit: number) => Math.floor(((word() >>> 0) / 2 ** 32) * limit);
  return { word, below, pick: <T>(items: readonly T[]) => items[below(items.length)] };
}

export type Random = ReturnType<typeof seededRandom>;
