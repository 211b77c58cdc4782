// Multilink PPP (RFC 1990): several PPP links that act as one device.

import { randomBytes } from 'node:crypto';
import { Drop } from '../forwarding/drops.js';
import type { InterfaceParent } from '../interfaces/children.js';
import type { InterfaceDevice } from '../interfaces/device.js';
import type { LinkControl } from '../interfaces/encapsulations/encapsulation.js';
import { ADDRESS_AND_CONTROL, ppp, pppSerial } from '../interfaces/encapsulations/ppp.js';
import type { LogicalInterface } from '../interfaces/logical.js';
import type { Credentials } from '../protocols/ppp/authentication.js';
import { decodePacket, type Option, uint16 } from '../protocols/ppp/control-packet.js';
import { DEFAULT_MRU, LcpOption } from '../protocols/ppp/lcp-options.js';
import { Lcp } from '../protocols/ppp/lcp.js';
import { valueOf } from '../protocols/ppp/negotiation.js';
import { PppNumber, pppProtocol } from '../protocols/ppp/numbers.js';
import { encodeFragment, FRAGMENT_HEADER_SIZE, Reassembly } from '../protocols/ppp/reassembly.js';
import { isLinkProtocol, listenForPpp, PppSession } from '../protocols/ppp/session.js';
import type { Stack } from '../stack.js';
import type { ReceiveFrame, SoftwareDriver } from './driver.js';

/** Smaller pieces would spend more on headers than they save in time. */
const MIN_FRAGMENT: number = 128;
const LOCALLY_ASSIGNED: number = 1;

interface Member {
  readonly ifl: LogicalInterface;
  readonly lcp: Lcp;
}

function optionOf({ lcp }: Member, type: LcpOption): Buffer | undefined {
  return valueOf(lcp.agreement?.theirs ?? [], type);
}

/** Families go on its `ifl`, which is down while no member is open. */
export class MultilinkBundle implements SoftwareDriver {
  readonly device: InterfaceDevice;
  readonly ifl: LogicalInterface;
  private readonly options: readonly Option[] = [
    { type: LcpOption.Mrru, value: uint16(DEFAULT_MRU) },
    { type: LcpOption.Endpoint, value: Buffer.from([LOCALLY_ASSIGNED, ...randomBytes(8)]) },
  ];
  private readonly members: Set<Member> = new Set();
  private active: readonly Member[] = [];
  private readonly reassembly: Reassembly<Member>;
  private sequence: number = 0;
  private receive: ReceiveFrame | undefined;

  constructor(stack: Stack, name: string) {
    this.reassembly = new Reassembly(DEFAULT_MRU + 2, {
      // RFC 1990 2: within a bundle the protocol field may be compressed, without asking.
      completed: (packet) => this.receive?.(packet[0] & 1 ? Buffer.from([0, ...packet]) : packet),
      lost: () => stack.slowPath.drop(Drop.LostFragment),
    });
    this.device = stack.interfaces.addDevice({ name, encapsulation: pppSerial(), driver: this });
    this.device.setDown(true);
    const peerMru = (): number | undefined =>
      this.active[0] && optionOf(this.active[0], LcpOption.Mrru)?.readUInt16BE();
    this.ifl = this.device.addLogical({
      encapsulation: { ...ppp(), control: (ifl) => new PppSession(ifl, undefined, {}, peerMru) },
    });
  }

  /** `parent` is whatever PPP could ride. Removing the ifl that this returns ends the membership. */
  addMember(parent: InterfaceParent, credentials?: Credentials): LogicalInterface {
    return this.device.stack.interfaces.addLogical(parent, {
      encapsulation: {
        ...ppp(credentials),
        identifier: `a member of ${this.device.name}`,
        offers: 'a multilink bundle',
        control: (ifl) => this.enrol({ ifl, lcp: new Lcp(ifl, credentials, this.options) }),
      },
    });
  }

  open(receive: ReceiveFrame): void {
    this.receive = receive;
  }

  /** Each member takes a share of a large packet, and they take turns with the small ones. */
  send(frame: Buffer): void {
    const { active } = this;
    if (active.length === 0) return;
    const packet = frame.subarray(ADDRESS_AND_CONTROL.length);
    const share = Math.max(MIN_FRAGMENT, Math.ceil(packet.length / active.length));
    const protocol = pppProtocol(PppNumber.Multilink);
    for (let from = 0; from < packet.length;) {
      const { ifl, lcp } = active[this.sequence % active.length];
      const room = Math.min(ifl.largestPayload(protocol), lcp.peerMru!) - FRAGMENT_HEADER_SIZE;
      const to = from + Math.min(share, room);
      const data = packet.subarray(from, to);
      ifl.send(protocol, encodeFragment(this.sequence++, from === 0, to >= packet.length, data));
      from = to;
    }
  }

  close(): void {
    for (const { ifl } of this.members) ifl.remove();
  }

  private enrol(member: Member): LinkControl {
    const { ifl, lcp } = member;
    const isActive = (): boolean => this.active.includes(member);
    listenForPpp(ifl, (number, packet) => this.receiveOn(member, number, packet));
    this.members.add(member);
    return {
      get isUp(): boolean {
        return isActive();
      },
      get state(): string {
        return lcp.isUp && !isActive() ? 'its peer is not that of the bundle' : lcp.state;
      },
      update: (): void => {
        lcp.setOpen(ifl.isEnabled);
        if (ifl.isRemoved) this.members.delete(member);
        this.review();
      },
    };
  }

  // RFC 1990 5.1.3: a link joins only if it leads to the same system as the others.
  private review(): void {
    const open = [...this.members].filter((it) => it.lcp.isUp && optionOf(it, LcpOption.Mrru));
    const survivor = this.active.find((member) => open.includes(member));
    if (!survivor) this.activate([]);
    const endpointOf = (member: Member): string | undefined =>
      optionOf(member, LcpOption.Endpoint)?.toString('hex');
    this.activate(open.filter((member) => endpointOf(member) === endpointOf(survivor ?? open[0])));
  }

  private activate(members: readonly Member[]): void {
    this.active = members;
    if (members.length === 0) this.sequence = 0;
    this.reassembly.setLinks(members);
    this.device.setDown(members.length === 0);
  }

  private receiveOn(member: Member, number: PppNumber, packet: Buffer): void {
    const isActive = this.active.includes(member);
    if (isLinkProtocol(number)) {
      const control = decodePacket(packet.subarray(2));
      if (control) member.lcp.receive(number, control);
    } else if (!isActive) {
      this.device.stack.slowPath.drop(Drop.NoListener);
    } else if (number === PppNumber.Multilink) {
      this.reassembly.add(member, packet.subarray(2));
    } else {
      // RFC 1990 3: a packet may be sent whole, with no multilink header.
      this.receive?.(packet);
    }
  }
}
