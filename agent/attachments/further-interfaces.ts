// The interfaces that LogicalInterfaces give a new pod, beyond the one that its runtime asks for.

import { CniError, ErrorCode, type ReserveRequest } from '../../cni/protocol.js';
import type { Cluster } from '../cluster/cluster.js';
import { instancesOf, type LogicalInterface } from '../resources/kinds/logical-interface.js';
import { RoutingInstance } from '../resources/kinds/routing-instance.js';
import { GATEWAY_MAC, macFor } from '../router/address-plan.js';
import type { NodeRouter } from '../router/node-router.js';
import { mtuAskedBy, selecting } from '../uplinks/pod-selection.js';
import { objectionToInterface } from '../uplinks/rules.js';
import { type AttachedInterface, deviceNameOf } from './attachment.js';
import { furtherRoutes } from './pod-routes.js';
import { claimAddresses } from './reservation.js';

export async function claimFurtherInterfaces(
  router: NodeRouter,
  cluster: Cluster,
  request: ReserveRequest,
): Promise<AttachedInterface[]> {
  // Multus may have called us for this sandbox before.
  const earlier = router.attachments
    .all()
    .filter((each) => each.containerId === request.containerId);
  const names = new Set(earlier.flatMap(({ interfaces }) => interfaces.map(({ name }) => name)));
  names.add(request.ifName);
  const further: AttachedInterface[] = [];
  for (const object of selecting(router, request.pod)) {
    const name = object.spec.pods!.interface;
    if (name === undefined || names.has(name)) continue;
    names.add(name);
    further.push(await claim(router, cluster, { ...request, ifName: name }, object));
  }
  return further;
}

async function claim(
  router: NodeRouter,
  cluster: Cluster,
  request: ReserveRequest,
  object: LogicalInterface,
): Promise<AttachedInterface> {
  const grantedBy = object.metadata.name;
  // A pod that started without it would never get it.
  const objection = objectionToInterface(object, router);
  if (objection) {
    throw new CniError(ErrorCode.refused, `LogicalInterface ${grantedBy}: ${objection.message}`);
  }
  const instance = router.store.get(RoutingInstance, instancesOf(object)[0])!;
  const claimed = await claimAddresses(router, cluster, request, instance, []);
  const addresses = claimed.map((address) => ({ address, kind: 'tenant' as const }));
  const { name, uid } = instance.metadata;
  const stackName = deviceNameOf(request);
  return {
    name: request.ifName,
    stackName,
    mtu: mtuAskedBy([object]) ?? router.site!.mtu,
    mac: macFor(stackName).toString(),
    gatewayMac: GATEWAY_MAC.toString(),
    addresses,
    routes: furtherRoutes(router, name, addresses),
    routingInstance: { name, uid },
    grantedBy,
  };
}
