import type { Aggregate } from '../../stack/devices/aggregate.js';
import type { InterfaceDevice as StackDevice } from '../../stack/interfaces/device.js';
import type { LogicalInterface as StackInterface } from '../../stack/interfaces/logical.js';
import type { Credentials } from '../../stack/protocols/ppp/authentication.js';
import type { Problem } from '../cluster/cluster.js';
import type { InterfaceDevice } from '../resources/kinds/interface-device.js';
import type { LogicalInterface } from '../resources/kinds/logical-interface.js';
import type { ConfiguredFamilies } from './families.js';

/** What a LogicalInterface can be a child of. */
export interface Carrier {
  readonly parent: StackDevice | StackInterface;
  /** The largest packet of its device. */
  readonly mtu: number;
}

export interface BuiltDevice extends Carrier {
  /** The version that is in force. A refused edit leaves the one before. */
  readonly object: InterfaceDevice;
  readonly parent: StackDevice;
  /** All that it was made from. When this changes, it is made again. */
  readonly shape: string;
  readonly aggregate?: Aggregate;
}

export interface BuiltInterface extends Carrier {
  readonly object: LogicalInterface;
  /** Has the families, and the children. */
  readonly parent: StackInterface;
  /** Removing this removes all of it: a PPPoE session, a VXLAN device, or just the ifl. */
  readonly root: StackDevice | StackInterface;
  readonly shape: string;
  readonly families: ConfiguredFamilies;
}

/** With neither, the resource is not for this node. With both, an earlier version is in force. */
export interface Outcome<Built> {
  readonly built?: Built;
  readonly problem?: Problem;
}

/** What this node has made of the resources, by their names. Each map has one controller. */
export class Uplinks {
  readonly devices = new Map<string, Outcome<BuiltDevice>>();
  readonly interfaces = new Map<string, Outcome<BuiltInterface>>();
  /** By `namespace/name`. A string says why a Secret is of no use. */
  readonly credentials = new Map<string, Credentials | string>();

  /** The stack's ifl for a LogicalInterface, if this node has it. */
  ifl(name: string): StackInterface | undefined {
    return alive(this.interfaces.get(name))?.parent;
  }
}

/** Whatever is built goes with its parent, and is only forgotten when its turn comes. */
export function alive<Built extends Carrier>(
  outcome: Outcome<Built> | undefined,
): Built | undefined {
  return outcome?.built?.parent.isRemoved ? undefined : outcome?.built;
}
