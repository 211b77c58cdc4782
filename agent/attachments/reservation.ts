// The first step of ADD: choosing a pod's instance and addresses.

import { CniError, ErrorCode, type PodAddress, type ReserveRequest } from '../../cni/protocol.js';
import { Address } from '../../stack/addresses.js';
import type { Cluster } from '../cluster/cluster.js';
import { TenantPool } from '../cluster/tenant-pool.js';
import { whyPolicyIsUnknown } from '../policy/selection.js';
import { AddressClaim, attachmentId } from '../resources/kinds/address-claim.js';
import { requestedAddresses } from '../resources/kinds/pod.js';
import { DEFAULT_INSTANCE, type RoutingInstance } from '../resources/kinds/routing-instance.js';
import { membershipOf } from '../resources/membership.js';
import { GATEWAY_MAC, macFor, subnetsOf } from '../router/address-plan.js';
import type { NodeRouter } from '../router/node-router.js';
import { governing, mtuAskedBy } from '../uplinks/pod-selection.js';
import { type AttachedInterface, claimantOf, deviceNameOf } from './attachment.js';
import { podRoutes } from './pod-routes.js';

/** What Kubernetes' runtimes call a pod's first interface. Any other comes from Multus. */
const PRIMARY_INTERFACE = 'eth0';
const CONFIRM_MS = 10_000;
const CLAIM_LAG_MS = 5000;

export interface Tenancy {
  /** Absent for `default`. */
  readonly instance?: RoutingInstance;
  readonly addresses: readonly string[];
}

/** Finds the pod's instance, and claims what the pod needs there from the cluster. */
export async function claimTenancy(
  router: NodeRouter,
  cluster: Cluster,
  request: ReserveRequest,
): Promise<Tenancy> {
  const pod = request.pod && (await cluster.source.confirmPod(request.pod, CONFIRM_MS));
  const instance = request.pod && instanceOf(router, request.pod.namespace);
  const doubt = request.pod && whyPolicyIsUnknown(router.store, request.pod);
  if (doubt) throw new CniError(ErrorCode.tryAgainLater, doubt);
  const requested = [...new Set([...requestedAddresses(pod), ...request.requestedAddresses])];
  if (!instance) {
    if (requested.length === 0) return { addresses: [] };
    throw new CniError(
      ErrorCode.refused,
      `the pod asks for ${requested[0].slice(0, 64)}, but it is in routing instance ${DEFAULT_INSTANCE}, which has no subnets`,
    );
  }

  return {
    instance,
    addresses: await claimAddresses(router, cluster, request, instance, requested),
  };
}

/** Claims tenant addresses for the interface that `request` names. */
export async function claimAddresses(
  router: NodeRouter,
  { source, claims }: Cluster,
  request: ReserveRequest,
  instance: RoutingInstance,
  requested: readonly string[],
): Promise<string[]> {
  if (router.site?.underlay) await claims.claimVni(instance);
  const claimant = claimantOf(request, { name: request.ifName });
  const addresses = await claims.claimAddresses(instance, claimant, requested);
  // Until the store shows the claims, it may show an earlier holder, and the address would not work.
  const [pool, self] = [new TenantPool(instance), attachmentId(router.config.nodeName, claimant)];
  const isOurs = ({ spec }: AddressClaim): boolean =>
    attachmentId(spec.node, spec.attachment) === self;
  await Promise.all(
    addresses.map((text) =>
      source.store.waitFor(AddressClaim, pool.claimName(Address.parse(text)), CLAIM_LAG_MS, isOurs),
    ),
  );
  return addresses;
}

function instanceOf({ store, config }: NodeRouter, namespace: string): RoutingInstance | undefined {
  const membership = membershipOf(store, namespace);
  if (membership.type === 'default') return undefined;
  if (membership.type !== 'instance') throw new CniError(ErrorCode.refused, membership.message);
  const { instance } = membership;
  const { objection } = subnetsOf(instance, config);
  if (objection === undefined) return instance;
  throw new CniError(ErrorCode.refused, `routing instance ${instance.metadata.name}: ${objection}`);
}

export function describeInterface(
  router: NodeRouter,
  request: ReserveRequest,
  tenancy: Tenancy,
  clusterAddresses: readonly Address[],
): AttachedInterface {
  const { name, uid } = tenancy.instance?.metadata ?? { name: DEFAULT_INSTANCE, uid: '' };
  const isSecondary = request.pod !== undefined && request.ifName !== PRIMARY_INTERFACE;
  const stackName = deviceNameOf(request);
  const addresses: PodAddress[] = [
    ...clusterAddresses.map((each) => ({ address: each.toString(), kind: 'cluster' as const })),
    ...tenancy.addresses.map((address) => ({ address, kind: 'tenant' as const })),
  ];
  return {
    name: request.ifName,
    stackName,
    mtu: mtuAskedBy(governing(router, request.pod)) ?? router.site!.mtu,
    mac: macFor(stackName).toString(),
    gatewayMac: GATEWAY_MAC.toString(),
    addresses,
    routes: podRoutes(router, name, addresses, isSecondary),
    routingInstance: { name, uid },
  };
}
