/** The sources from which a group is wanted: only these, or all but these (RFC 3376 2). */
export class SourceFilter {
  static readonly NONE: SourceFilter = new SourceFilter('include', []);
  static readonly ALL: SourceFilter = new SourceFilter('exclude', []);
  /** Addresses, in canonical text. */
  readonly sources: readonly string[];

  constructor(
    readonly mode: 'include' | 'exclude',
    sources: Iterable<string>,
  ) {
    this.sources = [...new Set(sources)].sort();
  }

  get isEmpty(): boolean {
    return this.mode === 'include' && this.sources.length === 0;
  }

  admits(source: string): boolean {
    return this.sources.includes(source) === (this.mode === 'include');
  }

  equals(other: SourceFilter): boolean {
    return this.mode === other.mode && this.sources.join() === other.sources.join();
  }

  /** RFC 3376 3.2. */
  union(other: SourceFilter): SourceFilter {
    const named = [...this.sources, ...other.sources];
    if (this.mode === 'include' && other.mode === 'include') {
      return new SourceFilter('include', named);
    }
    const unwanted = named.filter((source) => !this.admits(source) && !other.admits(source));
    return new SourceFilter('exclude', unwanted);
  }

  without(other: SourceFilter): SourceFilter {
    return this.complement().union(other).complement();
  }

  private complement(): SourceFilter {
    return new SourceFilter(this.mode === 'include' ? 'exclude' : 'include', this.sources);
  }
}
