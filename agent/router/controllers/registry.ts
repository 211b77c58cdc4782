import { MulticastController } from '../../multicast/instance-controller.js';
import { MulticastPeerController } from '../../multicast/peer-controller.js';
import { BandwidthController } from '../../policy/bandwidth-controller.js';
import { PolicyPeerController } from '../../policy/peer-controller.js';
import { PolicyController } from '../../policy/policy-controller.js';
import { DevicesController } from '../../uplinks/controllers/devices.js';
import { InterfacesController } from '../../uplinks/controllers/interfaces.js';
import { LeftoversController } from '../../uplinks/controllers/leftovers.js';
import { PodFiltersController } from '../../uplinks/controllers/pod-filters.js';
import { SecretsController } from '../../uplinks/controllers/secrets.js';
import { ClosedAddressesController } from '../../egress/closed-addresses.js';
import { EgressController } from '../../egress/egress.js';
import { EnclosedNodesController } from '../../egress/enclosed-nodes.js';
import { InboundController } from '../../egress/inbound.js';
import { NodeTableController } from '../../egress/node-table.js';
import { OutsideController } from '../../egress/outside.js';
import { PeeringsController } from '../../peering/peerings.js';
import { RangesController } from '../../ranges/ranges-controller.js';
import { ServicesController } from '../../services/services.js';
import { SharedServiceStatusController } from '../../services/shared-service-status.js';
import { SessionReviewController } from '../../sessions/session-review.js';
import type { NodeRouter } from '../node-router.js';
import type { Controller, Mark } from '../reconciler.js';
import { HostLinkController } from './host-link.js';
import { InstanceLinksController } from './instance-links.js';
import { InstanceStatusController } from './instance-status.js';
import { InstancesController } from './instances.js';
import { InvalidRoutesController } from './invalid-routes.js';
import { LostClaimsController } from './lost-claims.js';
import { PeersController } from './peers.js';
import { PodsController } from './pods.js';
import { SiteController } from './site.js';
import { StaticRoutesController } from './static-routes.js';
import { SweepController } from './sweep.js';
import { TenantAddressesController } from './tenant-addresses.js';
import { TunnelsController } from './tunnels.js';

/** In order: a controller runs only when none above it has anything left to do. */
export const CONTROLLERS: readonly (new (router: NodeRouter, mark: Mark) => Controller)[] = [
  RangesController,
  SiteController,
  InstancesController,
  HostLinkController,
  PodsController,
  InboundController,
  PolicyController,
  PolicyPeerController,
  BandwidthController,
  PodFiltersController,
  SecretsController,
  DevicesController,
  InterfacesController,
  LeftoversController,
  InstanceLinksController,
  TunnelsController,
  PeersController,
  TenantAddressesController,
  StaticRoutesController,
  InvalidRoutesController,
  PeeringsController,
  // A default route goes in after all that it must not cover.
  ClosedAddressesController,
  NodeTableController,
  OutsideController,
  EgressController,
  EnclosedNodesController,
  ServicesController,
  SessionReviewController,
  SharedServiceStatusController,
  MulticastController,
  MulticastPeerController,
  InstanceStatusController,
  LostClaimsController,
  SweepController,
];
