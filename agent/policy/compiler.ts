// Turns the policies that select one pod into the rules of its filters.

import { type Address, Prefix } from '../../stack/addresses.js';
import type { AddressSet } from '../../stack/filters/address-set.js';
import type { FilterRule } from '../../stack/filters/filter.js';
import { keyOf } from '../resources/kind.js';
import type { NetworkPolicy } from '../resources/kinds/network-policy.js';
import { PROBE_SOURCES } from '../router/address-plan.js';
import { PROTOCOLS } from '../router/protocols.js';
import { numbersOf } from './named-ports.js';
import type { Lease, PeerSets } from './peer-sets.js';
import type { Identity } from './pod-directory.js';
import { ANY_PORT, type PodQuery } from './pod-group.js';
import type { Direction } from './selection.js';
import type { TenantView } from './tenant-view.js';

/** Every new flow walks the rules, on a worker that all tenants share. */
export const MAX_RULES = 10_000;

type Peer = NetworkPolicy['spec']['ingress'][number]['from'][number];
type PolicyPort = NetworkPolicy['spec']['ingress'][number]['ports'][number];
type Match = Omit<FilterRule, 'name' | 'action'>;

/** An empty list of peers or ports means any, which is `undefined` from here on. */
function orAny<T>(list: readonly T[]): readonly (T | undefined)[] {
  return list.length > 0 ? list : [undefined];
}

/** What a pod's filters know of the node that it is on. */
export interface NodeView {
  /** The index of the instance that holds the host link. */
  readonly hostInstance: number;
  readonly addresses: readonly Address[];
  readonly clusterRanges: readonly Prefix[];
}

export class Compiler {
  constructor(
    private readonly sets: PeerSets,
    private readonly lease: Lease,
    private readonly view: TenantView,
    private readonly subject: Identity | undefined,
    private readonly node: NodeView,
  ) {}

  /** What the node merely forwards keeps another source, so only the node itself matches this. */
  nodeRules(): FilterRule[] {
    const { addresses, hostInstance } = this.node;
    const own = [...addresses, ...PROBE_SOURCES].map((address) => new Prefix(address));
    const source = this.sets.prefixes(this.lease, own);
    return [{ name: 'this node', action: 'allow', source, onlyFrom: hostInstance }];
  }

  rules(policies: readonly NetworkPolicy[], direction: Direction): FilterRule[] {
    const rules: FilterRule[] = [];
    for (const policy of policies) {
      const name = keyOf(policy.metadata);
      for (const match of this.matches(policy, direction)) {
        if (rules.push({ name, action: 'allow', ...match }) > MAX_RULES) {
          throw new Error(`NetworkPolicy ${name} takes it beyond ${MAX_RULES} rules`);
        }
      }
    }
    return rules;
  }

  private *matches({ metadata, spec }: NetworkPolicy, direction: Direction): Generator<Match> {
    const namespace = metadata.namespace!;
    for (const rule of direction === 'Ingress' ? spec.ingress : spec.egress) {
      for (const peer of orAny('from' in rule ? rule.from : rule.to)) {
        for (const port of orAny(rule.ports)) {
          yield* 'from' in rule
            ? this.inbound(namespace, peer, port)
            : this.outbound(namespace, peer, port);
        }
      }
    }
  }

  private inbound(namespace: string, peer?: Peer, port?: PolicyPort): Match[] {
    const origin = peer && !peer.ipBlock ? this.originOfPods() : {};
    const from = { source: this.setOf(namespace, peer), ...origin };
    if (typeof port?.port !== 'string') return [{ ...from, ...portMatch(port) }];
    const named = { name: port.port, protocol: port.protocol };
    const numbers = this.subject ? numbersOf(this.subject, named) : [];
    return numbers.map((number) => ({ ...from, ...portMatch({ ...port, port: number }) }));
  }

  /** A NodePort's client keeps its address, and a tenant subnet may have the same one. */
  private originOfPods(): Match {
    const { hostInstance, clusterRanges } = this.node;
    return { notFrom: hostInstance, unambiguous: this.sets.prefixes(this.lease, clusterRanges) };
  }

  /** A name means what each destination pod says, so each number has its own set of pods. */
  private outbound(namespace: string, peer?: Peer, port?: PolicyPort): Match[] {
    if (typeof port?.port !== 'string') {
      return [{ destination: this.setOf(namespace, peer), ...portMatch(port) }];
    }
    const query = {
      ...queryOf(namespace, peer),
      port: { name: port.port, protocol: port.protocol },
    };
    return [...this.sets.pods(this.lease, query, this.view)].map(([number, destination]) => ({
      destination,
      ...portMatch({ ...port, port: number }),
    }));
  }

  private setOf(namespace: string, peer?: Peer): AddressSet | undefined {
    if (!peer) return undefined;
    if (peer.ipBlock) return this.sets.block(this.lease, peer.ipBlock);
    return this.sets.pods(this.lease, queryOf(namespace, peer), this.view).get(ANY_PORT)!;
  }
}

function queryOf(namespace: string, peer?: Peer): PodQuery {
  if (!peer || peer.ipBlock) return { namespaces: {}, pods: {}, within: peer?.ipBlock };
  return { namespaces: peer.namespaceSelector ?? namespace, pods: peer.podSelector ?? {} };
}

function portMatch(given?: PolicyPort): Match {
  if (!given) return {};
  const { port, endPort } = given;
  const protocol = PROTOCOLS[given.protocol];
  return typeof port === 'number' ? { protocol, ports: [port, endPort ?? port] } : { protocol };
}
