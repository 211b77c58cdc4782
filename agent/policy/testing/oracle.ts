// NetworkPolicy as its API documentation words it, over the documents as they were written. It asks
// who the two ends are, never whose an address is, and shares no code with the agent.

import { BlockList, isIPv6 } from 'node:net';

export interface Party {
  /** Absent for anything that is not a running pod on the pod network. */
  pod?: { namespace: string; labels: Record<string, string>; ports: any[] };
  address: string;
}

export interface Flow {
  from: Party;
  to: Party;
  protocol: string;
  port: number;
}

export interface Documents {
  policies: any[];
  namespaceLabels: (name: string) => Record<string, string>;
}

function selects(selector: any, labels: Record<string, string>) {
  for (const [key, value] of Object.entries(selector?.matchLabels ?? {})) {
    if (labels[key] !== value) return false;
  }
  for (const { key, operator, values } of selector?.matchExpressions ?? []) {
    if (operator === 'Exists' && !(key in labels)) return false;
    if (operator === 'DoesNotExist' && key in labels) return false;
    if (operator === 'In' && !values.includes(labels[key])) return false;
    if (operator === 'NotIn' && values.includes(labels[key])) return false;
  }
  return true;
}

function inCidr(cidr: string, address: string) {
  const [network, length] = cidr.split('/');
  if (isIPv6(network) !== isIPv6(address)) return false;
  const [list, family] = [new BlockList(), isIPv6(address) ? 'ipv6' : 'ipv4'] as const;
  list.addSubnet(network, Number(length), family);
  return list.check(address, family);
}

function isPeer(peer: any, { pod, address }: Party, home: string, documents: Documents) {
  if (peer.ipBlock) {
    const { cidr, except = [] } = peer.ipBlock;
    return inCidr(cidr, address) && !except.some((hole: string) => inCidr(hole, address));
  }
  if (!pod || !selects(peer.podSelector, pod.labels)) return false;
  if (!peer.namespaceSelector) return pod.namespace === home;
  return selects(peer.namespaceSelector, documents.namespaceLabels(pod.namespace));
}

function isPort({ protocol = 'TCP', port, endPort = port }: any, flow: Flow) {
  if (protocol !== flow.protocol) return false;
  if (port === undefined) return true;
  if (typeof port === 'number') return port <= flow.port && flow.port <= endPort;
  return (flow.to.pod?.ports ?? []).some(
    (own) =>
      own.name === port && (own.protocol ?? 'TCP') === protocol && own.containerPort === flow.port,
  );
}

export function allows(type: 'Ingress' | 'Egress', flow: Flow, documents: Documents) {
  const [{ pod }, other] = type === 'Ingress' ? [flow.to, flow.from] : [flow.from, flow.to];
  if (!pod) return true;
  const isolating = documents.policies.filter(({ metadata, spec }) => {
    const types = spec.policyTypes ?? (spec.egress?.length ? ['Ingress', 'Egress'] : ['Ingress']);
    return (
      metadata.namespace === pod.namespace &&
      types.includes(type) &&
      selects(spec.podSelector, pod.labels)
    );
  });
  if (isolating.length === 0) return true;
  return isolating
    .flatMap(({ spec }) => (type === 'Ingress' ? spec.ingress : spec.egress) ?? [])
    .some(({ from, to, ports }) => {
      const peers = from ?? to;
      return (
        (!ports?.length || ports.some((port: any) => isPort(port, flow))) &&
        (!peers?.length || peers.some((peer: any) => isPeer(peer, other, pod.namespace, documents)))
      );
    });
}
