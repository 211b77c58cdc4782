export interface Summary {
  median: number;
  min: number;
  max: number;
}

/**
 * Samples every subject once a round, so that a change in the machine's load touches all alike.
 * Each round starts one subject further on. A first round warms up, and is thrown away.
 */
export async function interleave<Subject, Sample = number>(
  subjects: Subject[],
  rounds: number,
  sample: (subject: Subject) => Promise<Sample>,
): Promise<Sample[][]> {
  const samples = subjects.map((): Sample[] => []);
  for (let round = 0; round <= rounds; round++) {
    for (let turn = 0; turn < subjects.length; turn++) {
      const index = (round + turn) % subjects.length;
      const value = await sample(subjects[index]);
      if (round > 0) samples[index].push(value);
    }
  }
  return samples;
}

export function summarise(samples: number[]): Summary {
  const sorted = samples.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return {
    median: (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2,
    min: sorted[0],
    max: sorted[sorted.length - 1],
  };
}
