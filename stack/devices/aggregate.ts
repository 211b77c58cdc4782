// Aggregated Ethernet (IEEE 802.1AX): several devices that act as one.

import type { MacAddress } from '../addresses.js';
import type { InterfaceDevice } from '../interfaces/device.js';
import { ethernet } from '../interfaces/encapsulations/ethernet.js';
import type { LogicalInterface } from '../interfaces/logical.js';
import { AGGREGATE, encodeAggregate } from '../next-hops/aggregate.js';
import type { NextHop } from '../next-hops/next-hop.js';
import { type LacpRate, selectPorts } from '../protocols/lacp/port.js';
import type { Stack } from '../stack.js';
import { AggregateMember } from './aggregate-member.js';
import type { SoftwareDriver } from './driver.js';

const MAX_MEMBERS: number = 16;

export interface AggregateConfig {
  readonly name: string;
  readonly station: MacAddress;
  readonly mru?: number;
  /** How often the partner is asked to speak. Without LACP, every member with carrier is used. */
  readonly lacp?: LacpRate;
}

/** Its `device` is an ifd like any other, and is down while no member can send. */
export class Aggregate implements SoftwareDriver {
  private static created: number = 0;
  readonly device: InterfaceDevice;
  readonly output: NextHop;
  readonly members: Set<AggregateMember> = new Set();
  private sending: readonly LogicalInterface[] = [];

  constructor(
    private readonly stack: Stack,
    readonly config: AggregateConfig,
  ) {
    const { name, station, mru } = config;
    this.output = stack.nextHops.acquire({
      type: AGGREGATE,
      identity: `aggregate ${++Aggregate.created}`,
      detail: name,
      encode: () => encodeAggregate(this.sending),
    });
    try {
      const encapsulation = ethernet(station);
      this.device = stack.interfaces.addDevice({ name, encapsulation, mru, driver: this });
    } catch (error) {
      this.close();
      throw error;
    }
    this.device.setDown(true);
  }

  get offloads(): boolean {
    return [...this.members].every(({ ifl }) => ifl.device.offloads);
  }

  /** Returns the ifl that takes the whole of the member. Removing that, or the device, ends it. */
  addMember(device: InterfaceDevice): LogicalInterface {
    return device.addLogical({
      encapsulation: {
        identifier: `a member of ${this.config.name}`,
        rides: 'ethernet',
        offers: 'an aggregate',
        isExclusive: true,
        objection: () => this.objectionTo(device),
        link: (parent) => parent,
        control: (ifl) => new AggregateMember(this, ifl),
      },
    });
  }

  /** For a member whose state has changed. */
  review(): void {
    const members = [...this.members];
    selectPorts(members.flatMap(({ lacp }) => lacp ?? []));
    for (const member of members) member.publishCollecting();
    const sending = members.filter((member) => member.isUp).map(({ ifl }) => ifl);
    if (encodeAggregate(sending).join() === encodeAggregate(this.sending).join()) return;
    this.sending = sending;
    this.output.refresh();
    this.device.setDown(sending.length === 0);
    for (const { ifl } of members) ifl.watcher?.();
  }

  /** Frames arrive by the members' ports. */
  open(): void {}

  /** The slow path's few frames all take one member. */
  send(frame: Buffer): void {
    const [ifl] = this.sending;
    if (ifl) this.stack.originator.sendFrame(frame, ifl.index, ifl.device.port);
  }

  close(): void {
    for (const { ifl } of this.members) ifl.remove();
    this.stack.nextHops.release(this.output.id);
  }

  private objectionTo(member: InterfaceDevice): string | undefined {
    const { name, mru, isRemoved } = this.device;
    if (isRemoved) return `${name} has been removed`;
    if (member.output) return 'it is made of other devices itself';
    if (member.mru < mru) return `its MRU, ${member.mru}, is below that of ${name}, ${mru}`;
    return this.members.size < MAX_MEMBERS ? undefined : `${name} has ${MAX_MEMBERS} members`;
  }
}
