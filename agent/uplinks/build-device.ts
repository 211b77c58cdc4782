// Makes the stack's ifd for an InterfaceDevice, or keeps the one that is still right.

import { Aggregate } from '../../stack/devices/aggregate.js';
import { addRoutedInterface } from '../../stack/bridging/routed-interface.js';
import { ethernet } from '../../stack/interfaces/encapsulations/ethernet.js';
import { Ethernet, VlanTag } from '../../stack/protocols/ethernet.js';
import type { Problem } from '../cluster/cluster.js';
import type { InterfaceDevice } from '../resources/kinds/interface-device.js';
import { Node } from '../resources/kinds/node.js';
import { macFor } from '../router/address-plan.js';
import type { NodeRouter } from '../router/node-router.js';
import { attempt, Refusal } from './refusal.js';
import { alive, type BuiltDevice } from './uplinks.js';

const ETHERNET_MTU = 1500;

/** What an InterfaceDevice comes to on this node, before the stack is touched. */
interface Plan {
  readonly shape: unknown;
  readonly mtu: number;
  readonly hasCarrier?: boolean;
  make(): Pick<BuiltDevice, 'parent' | 'aggregate'>;
}

/** @throws Refusal, and then `former` is as it was, unless its hardware has gone. */
export function buildDevice(
  router: NodeRouter,
  object: InterfaceDevice,
  former: BuiltDevice | undefined,
): BuiltDevice {
  const { spec } = object;
  if (former && spec.mtu !== undefined) ensureChildrenFit(router, former, spec.mtu);
  const planner = spec.members ? planAggregate : spec.bridge ? planRoutedBridge : planHostInterface;
  const plan = planner(router, object);
  const shape = JSON.stringify([spec.type, plan.mtu, plan.shape]);
  if (former && former.shape !== shape) former.parent.remove();
  const built = {
    ...(former?.shape === shape ? former : plan.make()),
    object,
    shape,
    mtu: plan.mtu,
  };
  if (plan.hasCarrier === !built.parent.isUp) built.parent.setDown(!plan.hasCarrier);
  return built;
}

function ensureChildrenFit({ uplinks }: NodeRouter, former: BuiltDevice, mtu: number): void {
  if (mtu >= former.mtu) return;
  for (const [name, outcome] of uplinks.interfaces) {
    const child = alive(outcome);
    const families = child?.parent.device === former.parent ? child.object.spec.families : {};
    const most = Math.max(0, ...Object.values(families ?? {}).map((family) => family?.mtu ?? 0));
    if (most <= mtu) continue;
    throw new Refusal('MtuDoesNotFit', `LogicalInterface ${name} has an MTU of ${most}`);
  }
}

function planHostInterface(router: NodeRouter, { metadata, spec }: InterfaceDevice): Plan {
  const { kernel, stack, store, config, uplinks } = router;
  const { name } = metadata;
  for (const [other, outcome] of uplinks.devices) {
    if (other === name || alive(outcome)?.object.spec.hostInterface !== spec.hostInterface)
      continue;
    throw new Refusal('DuplicateInterface', `InterfaceDevice ${other} has ${spec.hostInterface}`);
  }
  const addresses = store.get(Node, config.nodeName)?.status.addresses ?? [];
  const { index, driver, mac, mtu, mru, hasCarrier } = kernel.uplinks.take(spec.hostInterface!, {
    isTap: spec.type === 'Tap',
    mtu: spec.mtu,
    mayBePrimary: spec.takePrimary ?? false,
    nodeAddresses: addresses.map(({ address }) => address),
  });
  const encapsulation = ethernet(mac);
  const make = (): ReturnType<Plan['make']> => ({
    parent: stack.interfaces.addDevice({ name, encapsulation, driver, mru }),
  });
  return { shape: [index, mac, mru], mtu, hasCarrier, make };
}

function planAggregate({ stack, config, uplinks }: NodeRouter, object: InterfaceDevice): Plan {
  const { name } = object.metadata;
  const { members = [], lacp, mtu = ETHERNET_MTU } = object.spec;
  const present = members.flatMap((member) => alive(uplinks.devices.get(member)) ?? []);
  const small = present.find((member) => member.mtu < mtu);
  if (small) {
    throw new Refusal('MtuDoesNotFit', `member ${small.parent.name} has an MTU of ${small.mtu}`);
  }
  const roomy = Ethernet.Size + VlanTag.MaxDepth * VlanTag.Size + mtu;
  const mru = Math.min(roomy, ...present.map(({ parent }) => parent.mru));
  const make = (): ReturnType<Plan['make']> => {
    const station = macFor(`${config.nodeName} ${name}`);
    const rate = lacp && (lacp === 'Fast' ? 'fast' : 'slow');
    const aggregate = new Aggregate(stack, { name, station, mru, lacp: rate });
    return { parent: aggregate.device, aggregate };
  };
  return { shape: [lacp, mru], mtu, make };
}

function planRoutedBridge({ stack, config, instances }: NodeRouter, object: InterfaceDevice): Plan {
  const { name } = object.metadata;
  const { mtu = ETHERNET_MTU } = object.spec;
  const bridge = instances.get(object.spec.bridge!)!.routing;
  const station = macFor(`${config.nodeName} ${name}`);
  const make = (): ReturnType<Plan['make']> => ({
    parent: addRoutedInterface(stack, { name, bridge, station, mtu }),
  });
  return { shape: bridge.serial, mtu, make };
}

/** Members come and go under an aggregate. Returns why one of them is not in use, if one is not. */
export function setMembers(
  { uplinks }: NodeRouter,
  aggregate: Aggregate,
  names: readonly string[],
  onChange: () => void,
): Problem | undefined {
  for (const { ifl } of aggregate.members) if (!names.includes(ifl.device.name)) ifl.remove();
  const problems = names.map((name) =>
    attempt('MemberRefused', () => {
      const outcome = uplinks.devices.get(name);
      const device = alive(outcome)?.parent;
      // One that is not meant for this node is not missed.
      if (!device && !outcome?.problem) return;
      if (!device) throw new Refusal('MemberDown', `${name}: ${outcome!.problem!.message}`);
      const ifl =
        [...aggregate.members].find((member) => member.ifl.device === device)?.ifl ??
        aggregate.addMember(device);
      ifl.watcher = onChange;
      if (!ifl.isUp) throw new Refusal('MemberDown', `${name}: ${ifl.control!.state}`);
    }),
  );
  return problems.find((problem) => problem !== undefined);
}
