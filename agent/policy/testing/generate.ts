// Random labels, ports and policies, from so few values that they often meet.

import type { Random } from '../../../stack/testing/random.js';

export const SERVICES = ['TCP/80', 'TCP/81', 'TCP/82', 'TCP/83', 'UDP/81', 'SCTP/81', 'ICMP'];

const KEYS = ['app', 'tier'];
const VALUES = ['x', 'y'];
const PROTOCOLS = [undefined, undefined, 'TCP', 'TCP', 'UDP', 'SCTP'];
const NAMES = ['web', 'admin'];
const BLOCKS = [
  ['0.0.0.0/0', '10.244.1.0/24', '10.244.0.4/30', '192.168.0.2/31'],
  ['10.244.0.0/16', '10.244.0.0/29', '10.244.0.4/31', '10.244.1.1/32'],
  ['10.244.1.7/24', '10.244.1.4/30'],
  ['192.168.0.0/24', '192.168.0.1/32', '192.168.0.4/30'],
  ['::/0', 'fd00:10:244:1::/64', 'fd00:10:244::4/126'],
  ['fd00:10:244::/64', 'fd00:10:244::2/127'],
];

export function generator({ below, pick }: Random) {
  const times = <T>(count: number, make: () => T) => Array.from({ length: count }, make);
  // Seldom empty or absent: that allows everything or nothing, and hides the rest of the policy.
  const some = <T>(make: () => T) =>
    below(8) > 0 ? times(1 + below(2), make) : pick([undefined, []]);
  const labels = () => Object.fromEntries(times(below(4), () => [pick(KEYS), pick(VALUES)]));

  function selector() {
    const [key, values] = [pick(KEYS), [pick(VALUES), pick(VALUES)]];
    return pick<object>([
      {},
      { matchLabels: { [key]: values[0] } },
      { matchExpressions: [{ key, operator: pick(['In', 'NotIn']), values }] },
      {
        matchLabels: labels(),
        matchExpressions: [{ key, operator: pick(['Exists', 'DoesNotExist']) }],
      },
    ]);
  }

  function peer() {
    const [cidr, ...holes] = pick(BLOCKS);
    return pick<object>([
      { podSelector: selector() },
      { namespaceSelector: selector() },
      { namespaceSelector: { matchLabels: { app: pick(VALUES) } } },
      { namespaceSelector: selector(), podSelector: selector() },
      { ipBlock: { cidr, except: some(() => pick(holes)) } },
    ]);
  }

  function port() {
    const number = 80 + below(3);
    const range = { port: number, endPort: number + below(3) };
    const forms = [{}, { port: number }, range, { port: pick(NAMES) }, { port: pick(NAMES) }];
    return { protocol: pick(PROTOCOLS), ...pick<object>(forms) };
  }

  const rules = (side: string) => some(() => ({ [side]: some(peer), ports: some(port) }));

  return {
    labels,
    ports: () =>
      times(below(5), () => ({
        name: pick(NAMES),
        containerPort: 80 + below(3),
        protocol: pick(PROTOCOLS),
      })),
    policySpec: () => ({
      podSelector: selector(),
      policyTypes: pick([undefined, ['Ingress'], ['Egress'], ['Ingress', 'Egress']]),
      ingress: rules('from'),
      egress: rules('to'),
    }),
  };
}
