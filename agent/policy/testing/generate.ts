// Random labels, ports and policies, from so few values that they often meet.

import type { Random } from '../../../stack/testing/random.js';

export const SERVICES = ['TCP/80', 'TCP/81', 'TCP/83', 'UDP/80', 'UDP/82', 'SCTP/81', 'ICMP'];

const KEYS = ['app', 'tier'];
const VALUES = ['x', 'y'];
const PROTOCOLS = [undefined, 'TCP', 'UDP', 'SCTP'];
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
  const upTo = <T>(most: number, make: () => T) => Array.from({ length: below(most + 1) }, make);
  const maybe = <T>(make: () => T) => (below(4) === 0 ? undefined : make());
  const labels = () => Object.fromEntries(upTo(3, () => [pick(KEYS), pick(VALUES)]));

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
      { namespaceSelector: selector(), podSelector: selector() },
      { ipBlock: { cidr, except: maybe(() => holes.filter(() => below(2))) } },
    ]);
  }

  function port() {
    const number = 80 + below(3);
    const range = { port: number, endPort: number + below(3) };
    const forms = [{}, { port: number }, range, { port: pick(NAMES) }, { port: pick(NAMES) }];
    return { protocol: pick(PROTOCOLS), ...pick<object>(forms) };
  }

  const rules = (side: string) =>
    maybe(() =>
      upTo(2, () => ({ [side]: maybe(() => upTo(2, peer)), ports: maybe(() => upTo(2, port)) })),
    );

  return {
    labels,
    ports: () =>
      upTo(4, () => ({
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
