// One Service address as one instance sees it, made into a load-balancing next hop.

import { Address, Prefix } from '../../stack/addresses.js';
import { type BalancedPort, loadBalance } from '../../stack/next-hops/load-balance.js';
import type { NextHopPlan } from '../../stack/next-hops/next-hop.js';
import { IpProtocol } from '../../stack/protocols/transport.js';
import type { SessionDescription } from '../../stack/sessions/sessions.js';
import { Node, zoneOf } from '../resources/kinds/node.js';
import { isProxied, loadBalancerAddressesOf, type Service } from '../resources/kinds/service.js';
import { blockOf } from '../router/address-plan.js';
import type { NodeRouter } from '../router/node-router.js';
import { PROTOCOLS } from '../router/protocols.js';
import { clusterEndpoints, localEndpoints } from './choice.js';
import { distinct, nameOf, proxiedPortsOf } from './endpoints.js';

export interface Frontend {
  readonly name: string;
  readonly address: Address;
  /** Several can share an external address. On a port that two want, the first wins. */
  readonly services: readonly Service[];
  /** Whether the clients are of another instance than the backends. */
  readonly isShared: boolean;
  readonly wayTo: (backend: Address) => NextHopPlan;
  /** Set for an external address, whose other ports belong to somebody else. */
  readonly otherwise?: NextHopPlan;
  /** A port that the node serves itself, at this very address, in the endpoints' stead. */
  readonly nodesPort?: number;
}

export interface Balancer extends NextHopPlan {
  /** Equal for two plans that treat every flow alike. */
  readonly signature: string;
  readonly otherwise?: NextHopPlan;
  /** How an open session goes on, or undefined if it may not. */
  continuationOf(session: SessionDescription): NextHopPlan | undefined;
}

interface Port extends BalancedPort {
  /** The endpoints in any condition, by name. */
  readonly listed: ReadonlySet<string>;
  /** Those that still answer, whether or not they get new flows. */
  readonly serving: ReadonlySet<string>;
}

/** The default and the limit of the core/v1 API. */
const DEFAULT_AFFINITY_SECONDS = 10_800;
const MAX_AFFINITY_SECONDS = 86_400;

const READY = { ready: true, serving: true, terminating: false };

export function isBalancer(plan: NextHopPlan): plan is Balancer {
  return 'continuationOf' in plan;
}

export function balancerFor(router: NodeRouter, frontend: Frontend): Balancer {
  const { name, address, isShared, wayTo, otherwise } = frontend;
  const ports = portsOf(router, frontend);
  // kube-proxy masquerades a pod that calls itself.
  const hairpinSource = blockOf(router.site, address.family)?.host;
  return {
    ...loadBalance({ name, ports, otherwise, hairpinSource }),
    otherwise,
    signature: JSON.stringify({ ports, otherwise, hairpinSource }, (key, value: unknown) => {
      if (key === 'onward' || key === 'otherwise') return (value as NextHopPlan)?.identity;
      return value instanceof Set ? [...value] : value;
    }),
    continuationOf(session): NextHopPlan | undefined {
      const { protocol, original, reply } = session;
      const listener = ports.find(
        (each) => each.protocol === protocol && each.port === original.destinationPort,
      );
      if (!listener && reply.source.equals(original.destination)) return otherwise;
      return mayContinue(session, listener, isShared) ? wayTo(reply.source) : undefined;
    },
  };
}

/** As under kube-proxy, a change of hints or of policy moves no flow. */
function mayContinue(
  { protocol, phase, reply }: SessionDescription,
  listener: Port | undefined,
  isShared: boolean,
): boolean {
  const backend = nameOf({ address: reply.source, port: reply.sourcePort });
  // An unlisted address may pass to any pod of its instance, which a stranger must not reach.
  if (isShared && !listener?.listed.has(backend)) return false;
  if (!listener) return phase !== 'opening';
  if (listener.serving.has(backend)) return true;
  // kube-proxy moves a UDP flow only when there is somewhere to move it to.
  return protocol === Number(IpProtocol.Udp) ? listener.serving.size === 0 : phase !== 'opening';
}

function portsOf({ store, config }: NodeRouter, frontend: Frontend): Port[] {
  const { address, services, wayTo, otherwise } = frontend;
  const here = { node: config.nodeName, zone: zoneOf(store.get(Node, config.nodeName)) };
  return services.filter(isProxied).flatMap((service) => {
    // As in kube-proxy, neither traffic policy binds a pod that calls an external address.
    const isLocal = service.spec.internalTrafficPolicy === 'Local' && !otherwise;
    const sources = sourceRangesAt(service, address);
    const affinity = affinityOf(service, address);
    return proxiedPortsOf(store, service).map(({ protocol, port, endpoints }) => {
      const node = { address, port, protocol: PROTOCOLS[protocol], nodeName: here.node, ...READY };
      const listed = distinct(port === frontend.nodesPort ? [node] : endpoints, address.family);
      const all = [...listed.values()];
      const anywhere = clusterEndpoints(all, here);
      return {
        protocol: PROTOCOLS[protocol],
        port,
        ...affinity,
        // With no endpoints at all, kube-proxy refuses everybody aloud.
        ...(anywhere.length > 0 && { sources, dropsWhenEmpty: true }),
        backends: (isLocal ? localEndpoints(all, here) : anywhere).map((each) => ({
          address: each.address,
          port: each.port,
          onward: wayTo(each.address),
        })),
        listed: new Set(listed.keys()),
        serving: new Set(all.filter((each) => each.serving || each.ready).map(nameOf)),
      };
    });
  });
}

/** They guard only a load balancer's address, and only if some are of its family. */
function sourceRangesAt(service: Service, address: Address): Prefix[] | undefined {
  if (!loadBalancerAddressesOf(service).includes(address.toString())) return undefined;
  const ranges = service.spec.loadBalancerSourceRanges
    .map((text) => Prefix.parse(text))
    .filter(({ family }) => family === address.family);
  return ranges.length > 0 ? ranges : undefined;
}

/** A client has one backend for a port, whichever of the Service's addresses it calls. */
function affinityOf(
  { spec }: Service,
  { family }: Address,
): Pick<BalancedPort, 'affinitySeconds' | 'affinityAddress'> {
  if (spec.sessionAffinity !== 'ClientIP') return {};
  const timeout = spec.sessionAffinityConfig?.clientIP?.timeoutSeconds ?? DEFAULT_AFFINITY_SECONDS;
  return {
    affinitySeconds: Math.min(timeout, MAX_AFFINITY_SECONDS),
    affinityAddress: spec.clusterIPs
      .map((text) => Address.parse(text))
      .find((each) => each.family === family),
  };
}
