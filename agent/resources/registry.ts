import type { Kind } from './kind.js';
import { AddressClaim } from './kinds/address-claim.js';
import { EndpointSlice } from './kinds/endpoint-slice.js';
import { InterfaceDevice } from './kinds/interface-device.js';
import { LogicalInterface } from './kinds/logical-interface.js';
import { InstancePeering } from './kinds/instance-peering.js';
import { Namespace } from './kinds/namespace.js';
import { NetworkPolicy } from './kinds/network-policy.js';
import { Node } from './kinds/node.js';
import { PodInterface } from './kinds/pod-interface.js';
import { Pod } from './kinds/pod.js';
import { RoutingInstance } from './kinds/routing-instance.js';
import { Secret } from './kinds/secret.js';
import { Service } from './kinds/service.js';
import { SharedService } from './kinds/shared-service.js';
import { StaticRoute } from './kinds/static-route.js';
import { VniClaim } from './kinds/vni-claim.js';

/** A line here gives a kind its place in both sources, its CRD and its reference page. */
export const KINDS: readonly Kind[] = [
  RoutingInstance,
  InterfaceDevice,
  LogicalInterface,
  StaticRoute,
  SharedService,
  InstancePeering,
  PodInterface,
  AddressClaim,
  VniClaim,
  Node,
  Namespace,
  Pod,
  Service,
  EndpointSlice,
  NetworkPolicy,
  Secret,
];

/** The kinds that a manifest may hold. */
export const INPUT_KINDS = KINDS.filter((kind) => kind.definition?.writtenBy !== 'agents');
