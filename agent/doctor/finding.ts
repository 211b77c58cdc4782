export interface Finding {
  check: string;
  /** `skipped` is for a check that could not be made from here. */
  status: 'ok' | 'failed' | 'skipped';
  detail: string;
}

/** Fails with the first few of `problems`, if there are any. */
export function findingOf(check: string, problems: readonly string[], whenWell: string): Finding {
  if (problems.length === 0) return { check, status: 'ok', detail: whenWell };
  const more = problems.length > 3 ? [`and ${problems.length - 3} more`] : [];
  return { check, status: 'failed', detail: [...problems.slice(0, 3), ...more].join('; ') };
}

/** What the agent answers to `doctor`. */
export interface Examination {
  findings: Finding[];
  /** Each other node's router, in the instance that joins the nodes. */
  peers: { node: string; routingInstance: string; address: string; largestEcho: number }[];
}
