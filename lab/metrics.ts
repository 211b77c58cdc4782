export type Labels = Record<string, string>;

export interface Sample {
  name: string;
  labels: Labels;
  value: number;
}

/** One scrape, in Prometheus's text format. */
export class Metrics {
  private readonly samples: Sample[];

  constructor(readonly text: string) {
    this.samples = [...text.matchAll(/^(\w+)(?:\{(.*)\})? (\S+)/gm)].map(
      ([, name, labels = '', value]) => ({
        name,
        labels: parseLabels(labels),
        value: Number(value),
      }),
    );
  }

  /** The series of this name that have these labels, among others. */
  select(name: string, labels: Labels = {}): Sample[] {
    return this.samples.filter(
      (sample) =>
        sample.name === name &&
        Object.entries(labels).every(([key, value]) => sample.labels[key] === value),
    );
  }

  sum(name: string, labels?: Labels): number {
    return this.select(name, labels).reduce((total, sample) => total + sample.value, 0);
  }
}

function parseLabels(text: string): Labels {
  const pairs = [...text.matchAll(/(\w+)=("(?:[^"\\]|\\.)*")/g)];
  return Object.fromEntries(pairs.map(([, key, quoted]) => [key, JSON.parse(quoted) as string]));
}
