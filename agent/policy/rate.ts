const SUFFIXES: Partial<Record<string, number>> = {
  '': 1,
  m: 1e-3,
  k: 1e3,
  M: 1e6,
  G: 1e9,
  T: 1e12,
  P: 1e15,
  Ki: 2 ** 10,
  Mi: 2 ** 20,
  Gi: 2 ** 30,
  Ti: 2 ** 40,
  Pi: 2 ** 50,
};

/** Reads a Kubernetes quantity as bits a second, within the bounds that the kubelet accepts. */
export function parseRate(text: string): number {
  const [, digits, exponent = '', suffix = ''] =
    /^\+?(\d+(?:\.\d*)?|\.\d+)(?:([eE][+-]?\d+)|([a-zA-Z]*))$/.exec(text) ?? [];
  const rate = Number(digits + exponent) * (SUFFIXES[suffix] ?? NaN);
  if (rate >= 1e3 && rate <= 1e15) return rate;
  throw new Error(`${JSON.stringify(text.slice(0, 64))} is not a rate from 1k to 1P, such as 10M`);
}
