import type { Kind } from './kind.js';
import { AddressClaim } from './kinds/address-claim.js';
import { EndpointSlice } from './kinds/endpoint-slice.js';
import { Namespace } from './kinds/namespace.js';
import { NetworkPolicy } from './kinds/network-policy.js';
import { Node } from './kinds/node.js';
import { PodInterface } from './kinds/pod-interface.js';
import { Pod } from './kinds/pod.js';
import { RoutingInstance } from './kinds/routing-instance.js';
import { Service } from './kinds/service.js';
import { StaticRoute } from './kinds/static-route.js';
import { VniClaim } from './kinds/vni-claim.js';

/** A line here gives a kind its place in both sources, its CRD and its reference page. */
export const KINDS: readonly Kind[] = [
  RoutingInstance,
  StaticRoute,
  PodInterface,
  AddressClaim,
  VniClaim,
  Node,
  Namespace,
  Pod,
  Service,
  EndpointSlice,
  NetworkPolicy,
];

/** The kinds that a manifest may hold. */
export const INPUT_KINDS = KINDS.filter((kind) => kind.definition?.writtenBy !== 'agents');
