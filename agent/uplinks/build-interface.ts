// Makes the stack's ifls for a LogicalInterface, or keeps those that are still right.

import { Address } from '../../stack/addresses.js';
import { ethernet } from '../../stack/interfaces/encapsulations/ethernet.js';
import { ppp } from '../../stack/interfaces/encapsulations/ppp.js';
import { pppoe } from '../../stack/interfaces/encapsulations/pppoe.js';
import { vlan } from '../../stack/interfaces/encapsulations/vlan.js';
import { LogicalInterface as StackInterface } from '../../stack/interfaces/logical.js';
import type { Credentials } from '../../stack/protocols/ppp/authentication.js';
import { keyOf } from '../resources/kind.js';
import { linkOf, type LogicalInterface } from '../resources/kinds/logical-interface.js';
import { macFor } from '../router/address-plan.js';
import type { NodeRouter } from '../router/node-router.js';
import { ConfiguredFamilies } from './families.js';
import { learningRules } from './learned-addresses.js';
import { Refusal } from './refusal.js';
import type { BuiltInterface, Carrier } from './uplinks.js';

/** A VLAN's unit is its id. This one, which no VLAN can have, recalls PPPoE's ethertype. */
const PPPOE_UNIT = 8864;
/** What an IPv6 underlay takes beyond an IPv4 one. */
const IPV6_SURCHARGE = 20;

export const VXLAN_NAME = /^vxlan\d+$/;

interface Plan {
  readonly shape: unknown;
  readonly mtu: number;
  make(): Pick<BuiltInterface, 'root' | 'parent'>;
}

/**
 * `carrier` is its parent, which a VXLAN lacks.
 * @throws Refusal or ConfigurationError. Then `former` is as it was, unless it had the same link.
 */
export function buildInterface(
  router: NodeRouter,
  object: LogicalInterface,
  carrier: Carrier | undefined,
  former: BuiltInterface | undefined,
): BuiltInterface {
  const plan = carrier ? planChild(router, object, carrier) : planVxlan(router, object);
  const shape = JSON.stringify([plan.mtu, plan.shape]);
  if (former?.shape === shape) {
    former.families.apply(object);
    return { ...former, object };
  }
  if (former && linkOf(former.object) === linkOf(object)) {
    former.families.check(object);
    former.root.remove();
  }
  const { root, parent } = plan.make();
  const families = new ConfiguredFamilies(router, parent, plan.mtu);
  try {
    families.apply(object);
  } catch (error) {
    root.remove();
    throw error;
  }
  former?.root.remove();
  return { object, root, parent, shape, families, mtu: plan.mtu };
}

function planChild(router: NodeRouter, { spec }: LogicalInterface, { parent, mtu }: Carrier): Plan {
  const place = parent instanceof StackInterface ? parent.index : parent.name;
  if (!spec.pppoe) {
    const kind = spec.vlanProtocol === '802.1ad' ? 'service' : 'customer';
    const config = spec.vlan ? { unit: spec.vlan, encapsulation: vlan(spec.vlan, kind) } : {};
    const make = (): ReturnType<Plan['make']> => {
      const ifl = parent.addLogical(config);
      return { root: ifl, parent: ifl };
    };
    return { shape: [place, spec.vlan, kind], mtu, make };
  }
  const credentials = credentialsOf(router, spec.pppoe);
  const link = ppp(credentials, learningRules(router));
  const make = (): ReturnType<Plan['make']> => {
    const session = parent.addLogical({ unit: PPPOE_UNIT, encapsulation: pppoe(spec.pppoe) });
    return { root: session, parent: session.addLogical({ encapsulation: link }) };
  };
  return { shape: [place, spec.pppoe, credentials], mtu, make };
}

function credentialsOf(
  { uplinks }: NodeRouter,
  { secret, authentication }: NonNullable<LogicalInterface['spec']['pppoe']>,
): Credentials | undefined {
  if (!secret) return undefined;
  const found = uplinks.credentials.get(keyOf(secret)) ?? 'it has not been read yet';
  if (typeof found === 'string') throw new Refusal('NoSecret', `Secret ${keyOf(secret)}: ${found}`);
  return { ...found, method: authentication && (authentication === 'PAP' ? 'pap' : 'chap') };
}

function planVxlan({ kernel, stack, site, config }: NodeRouter, object: LogicalInterface): Plan {
  const { vni, port, remote: text } = object.spec.vxlan!;
  if (!site) throw new Refusal('NodeNotReady', 'the MTU of the node is not known yet');
  const [name, remote] = [`vxlan${vni}`, Address.parse(text)];
  const isLarger = remote.family === 'ipv6' && site.underlay?.family === 'ipv4';
  const mtu = site.mtu - (isLarger ? IPV6_SURCHARGE : 0);
  const make = (): ReturnType<Plan['make']> => {
    const mac = macFor(`${config.nodeName} ${name}`);
    const { driver, mru } = kernel.uplinks.ensureVxlan(name, { vni, port, remote, mac, mtu });
    const device = stack.interfaces.addDevice({ name, encapsulation: ethernet(mac), driver, mru });
    return { root: device, parent: device.addLogical() };
  };
  return { shape: object.spec.vxlan, mtu, make };
}
