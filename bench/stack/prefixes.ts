import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { Address, type IpFamily, Prefix, wordMask } from '../../stack/addresses.js';

/** Routes of each length in a full table of early 2023, leaving out the rare lengths. */
const SHAPE: Record<IpFamily, Record<number, number>> = {
  ipv4: {
    12: 300,
    14: 1200,
    15: 2100,
    16: 13500,
    17: 8300,
    18: 13900,
    19: 25200,
    20: 43000,
    21: 51500,
    22: 108000,
    23: 95000,
    24: 537700,
    28: 1000,
  },
  ipv6: {
    29: 4300,
    32: 22500,
    33: 3000,
    34: 2500,
    36: 6000,
    40: 13500,
    44: 15500,
    46: 3500,
    47: 3000,
    48: 75500,
    64: 1000,
  },
};

export function seededWords(seed: number): () => number {
  let state = seed;
  return () => {
    state ^= state << 13;
    state ^= state >>> 17;
    return (state ^= state << 5);
  };
}

export const ORDERS = ['in order', 'shuffled'] as const;

/** From the user's list, which has one prefix a line and may be gzipped, or else made up. */
export function prefixesFor(family: IpFamily, { prefixes: path }: { prefixes?: string }): Prefix[] {
  if (path === undefined) return makePrefixes(family);
  const bytes = readFileSync(path);
  const lines = (path.endsWith('.gz') ? gunzipSync(bytes) : bytes).toString().trim().split(/\s+/);
  const ofFamily = lines.filter((line) => line.includes(':') === (family === 'ipv6'));
  return ofFamily.map((line) => Prefix.parse(line));
}

/** A table of the Internet's size and mix of lengths. Long prefixes cluster in blocks, as there. */
function makePrefixes(family: IpFamily): Prefix[] {
  const random = seededWords(1);
  const [blockBits, blockCount] = family === 'ipv4' ? [16, 30_000] : [32, 20_000];
  const blocks = Array.from({ length: blockCount }, () =>
    family === 'ipv4'
      ? ((1 + ((random() >>> 0) % 95) + (random() & 0x80)) << 24) | (random() >>> 8)
      : 0x20000000 | ((random() >>> 29) << 25) | (random() >>> 12),
  );
  const prefixes = new Map<string, Prefix>();
  for (const [text, count] of Object.entries(SHAPE[family])) {
    const length = Number(text);
    for (let made = 0; made < count;) {
      const block = blocks[(random() >>> 0) % blocks.length] & wordMask(blockBits, 0);
      const words =
        family === 'ipv4'
          ? [block | (random() >>> 16)]
          : [length <= blockBits ? block ^ (random() >>> 16) : block, random() & 0x1f3fffff, 0, 0];
      const prefix = new Prefix(new Address(words), length);
      const name = `${prefix.words.join()}/${length}`;
      if (!prefixes.has(name)) made++;
      prefixes.set(name, prefix);
    }
  }
  return [...prefixes.values()];
}

/** One address in each prefix, in address order or shuffled: the two cases of Ferguson's talk. */
export function probesFor(prefixes: readonly Prefix[], order: (typeof ORDERS)[number]): Int32Array {
  const random = seededWords(2);
  const probes = prefixes.map(({ words, length }) =>
    words.map((word, i) => word | (random() & ~wordMask(length, i))),
  );
  if (order === 'in order') {
    probes.sort((a, b) => a.reduce((sign, word, i) => sign || (word >>> 0) - (b[i] >>> 0), 0));
  } else {
    for (let i = probes.length - 1; i > 0; i--) {
      const j = (random() >>> 0) % (i + 1);
      [probes[i], probes[j]] = [probes[j], probes[i]];
    }
  }
  return Int32Array.from(probes.flat());
}
