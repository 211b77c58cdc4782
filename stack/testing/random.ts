/** 0, except under `make fuzz`, which gives every run other seeds. */
export const FUZZ_SEED = Number(process.env.FUZZ_SEED ?? 0);

/** A seeded generator (xorshift), for tests that draw too many values to want them shrunk. */
export function seededRandom(seed: number) {
  let state = Math.imul(seed + FUZZ_SEED * 1009, 0x9e3779b1) | 1;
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
