// Decides what a running pod may still use, as instances, namespaces and claims change under it.

import { Address } from '../../stack/addresses.js';
import { type AttachedDevice, claimantOf } from '../attachments/attachment.js';
import { TenantPool } from '../cluster/tenant-pool.js';
import { AddressClaim, attachmentId } from '../resources/kinds/address-claim.js';
import {
  DEFAULT_INSTANCE,
  instanceId,
  RoutingInstance,
} from '../resources/kinds/routing-instance.js';
import { membershipOf } from '../resources/membership.js';
import { grantOf } from '../uplinks/pod-selection.js';
import { subnetsOf } from './address-plan.js';
import { isNamespaceDeleted } from './deletion.js';
import type { NodeRouter, Site } from './node-router.js';

export interface Placement {
  /** Why the pod may not be in the instance that it was attached to. */
  readonly cutOff?: string;
  /** That, or why one of its addresses is out of use. */
  readonly problem?: string;
  /** The addresses that are in use. */
  readonly clusterAddresses: readonly Address[];
  readonly tenantAddresses: readonly Address[];
  /** Tenant addresses that it was given and that have no claim now. */
  readonly unclaimed: readonly Address[];
}

export function placementOf(
  router: NodeRouter,
  { blocks }: Site,
  attached: AttachedDevice,
  former: Placement | undefined,
): Placement {
  const { store, config } = router;
  const { attachment, podInterface } = attached;
  const cutOff = whyCutOff(router, attached);
  const problems = cutOff === undefined ? [] : [`cut off from other pods: ${cutOff}`];
  const [clusterAddresses, tenantAddresses, unclaimed]: Address[][] = [[], [], []];
  const instance = store.get(RoutingInstance, podInterface.routingInstance.name);
  const self = attachmentId(config.nodeName, claimantOf(attachment, podInterface));

  for (const { kind, address: text } of podInterface.addresses) {
    const address = Address.parse(text);
    if (kind === 'cluster') {
      if (blocks.some((block) => block.isForPods(address))) clusterAddresses.push(address);
      else problems.push(`${text} is no longer in this node's podCIDRs`);
      continue;
    }
    if (cutOff !== undefined || !instance) continue;
    const claim = store.get(AddressClaim, new TenantPool(instance).claimName(address))?.spec;
    if (!subnetsOf(instance, config).subnets.some((subnet) => subnet.contains(address))) {
      problems.push(`${text} is no longer in a subnet of its routing instance`);
    } else if (!claim) {
      unclaimed.push(address);
      // One that had passed to another pod stays out of use until it is claimed again.
      const wasInUse = former?.tenantAddresses.some((each) => each.equals(address)) ?? true;
      if (wasInUse) tenantAddresses.push(address);
    } else if (attachmentId(claim.node, claim.attachment) === self) {
      tenantAddresses.push(address);
    } else {
      const { podNamespace, podName } = claim.attachment;
      problems.push(`${text} has passed to pod ${podNamespace}/${podName} on node ${claim.node}`);
    }
  }
  return { cutOff, problem: problems.at(0), clusterAddresses, tenantAddresses, unclaimed };
}

/** A pod never follows its namespace into another instance: it is cut off until it is recreated. */
function whyCutOff(router: NodeRouter, attached: AttachedDevice): string | undefined {
  const { store } = router;
  const { pod } = attached.attachment;
  const { routingInstance: own, cutOff: earlier } = attached.podInterface;
  const isDefault = own.name === DEFAULT_INSTANCE;
  const isOwn = (other?: RoutingInstance): boolean =>
    other !== undefined && instanceId(other.metadata) === instanceId(own);
  if (!isDefault && !isOwn(store.get(RoutingInstance, own.name))) {
    return `routing instance ${own.name} was deleted`;
  }
  if (!pod) return undefined;
  const { grantedBy } = attached.podInterface;
  if (grantedBy) {
    const isGranted = grantOf({ store }, attached) !== undefined;
    return isGranted
      ? undefined
      : `LogicalInterface ${grantedBy} no longer gives it this interface`;
  }

  const movedTo = (name: string): string =>
    isNamespaceDeleted(router, pod.namespace)
      ? `namespace ${pod.namespace} was deleted`
      : `namespace ${pod.namespace} has moved from routing instance ${own.name} to ${name}`;
  const membership = membershipOf(store, pod.namespace);
  switch (membership.type) {
    case 'instance':
      return isOwn(membership.instance) ? undefined : movedTo(membership.instance.metadata.name);
    case 'default':
      return isDefault ? undefined : movedTo(DEFAULT_INSTANCE);
    case 'contested':
      return membership.instances.some(isOwn) ? undefined : membership.message;
    case 'undecided':
      return earlier;
  }
}
