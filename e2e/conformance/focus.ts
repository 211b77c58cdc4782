/** A choice among upstream's `[sig-network]` tests. */
export interface Focus {
  /** A Go regular expression over the tests' full names. */
  pattern: string;
  /** Upstream skips some tests on a cluster with fewer. */
  workerNodes: number;
  /** How many tests run at once. */
  processes: number;
}

const NAMED: Record<string, Focus> = {
  conformance: { pattern: String.raw`\[Conformance\]`, workerNodes: 2, processes: 8 },
  // Each of these tests starts up to nine pods, and probes every pair of them.
  netpol: { pattern: String.raw`\] Netpol `, workerNodes: 2, processes: 4 },
  services: { pattern: String.raw`\] (Services|Networking) `, workerNodes: 3, processes: 8 },
  conntrack: { pattern: String.raw`\] Conntrack `, workerNodes: 2, processes: 8 },
  dualstack: { pattern: String.raw`\[Feature:IPv6DualStack\]`, workerNodes: 2, processes: 8 },
  // Three zones of two nodes.
  topology: {
    pattern: String.raw`\] (Traffic Distribution|Topology Hints) `,
    workerNodes: 6,
    processes: 4,
  },
};

/** Tests that never run, whatever the focus. */
export const NEVER = [
  // These aim at the Internet, at a public resolver or at a cloud's metadata server.
  'Internet',
  'Networking-(IPv|DNS)',
  'Provider:',
  'DNS configMap',
  // These need what the cluster lacks: alpha features, a cloud's load balancers, SSH or SCTP.
  'Feature:OffByDefault',
  'LoadBalancers',
  'Disruptive',
  'SCTPConnectivity',
  // This is a benchmark.
  'Networking-Performance',
];

/** What `FOCUS=` asks for: a short name, in any case and with any spacing, or else a pattern. */
export function chooseFocus(choice: string | undefined): Focus {
  if (!choice) return NAMED.conformance;
  const name = choice.toLowerCase().replace(/[ -]/g, '');
  if (name === 'trafficdistribution') return NAMED.topology;
  return Object.hasOwn(NAMED, name)
    ? NAMED[name]
    : { pattern: choice, workerNodes: 3, processes: 4 };
}
