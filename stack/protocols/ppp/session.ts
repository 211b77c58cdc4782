import { IP_FAMILIES } from '../../addresses.js';
import { ANY_PROTOCOL } from '../../demux/framing.js';
import { Drop } from '../../forwarding/drops.js';
import type { LinkControl } from '../../interfaces/encapsulations/encapsulation.js';
import type { FamilyName } from '../../interfaces/families/family-type.js';
import type { LogicalInterface } from '../../interfaces/logical.js';
import type { PuntedPacket } from '../../slow-path/punted-packet.js';
import type { LearningOptions } from '../learning.js';
import {
  Code,
  type ControlPacket,
  decodePacket,
  encodePacket,
  MAX_QUOTED,
} from './control-packet.js';
import type { Lcp } from './lcp.js';
import { NetworkControl } from './network-control.js';
import { PppNumber, pppProtocol } from './numbers.js';

/** Has the slow path call `receive` with every PPP packet that no open family takes. */
export function listenForPpp(
  ifl: LogicalInterface,
  receive: (number: PppNumber, packet: Buffer) => void,
): void {
  ifl.bindings.reserve(ANY_PROTOCOL, ({ frame, datagram }: PuntedPacket) => {
    const packet = frame.subarray(frame.length - datagram.length - 2);
    receive(packet.readUInt16BE(), packet);
  });
  ifl.bindings.open(ANY_PROTOCOL);
}

/** Whether packets of this protocol concern one link, and not a bundle that it is part of. */
export function isLinkProtocol(number: PppNumber): boolean {
  return number === PppNumber.Lcp || number === PppNumber.Pap || number === PppNumber.Chap;
}

/** A PPP ifl's state. LCP drives its down flag, and each network control protocol a family's. */
export class PppSession implements LinkControl {
  private readonly networks: readonly NetworkControl[];
  private rejections: number = 0;

  constructor(
    private readonly ifl: LogicalInterface,
    /** A multilink bundle has none: its members do (RFC 1990 2). */
    private readonly lcp: Lcp | undefined,
    learning: LearningOptions,
    private readonly bundleMru?: () => number | undefined,
  ) {
    this.networks = IP_FAMILIES.map((family) => new NetworkControl(ifl, family, learning));
    listenForPpp(ifl, (number, packet) => this.receive(number, packet));
  }

  get isUp(): boolean {
    return this.lcp?.isUp ?? true;
  }

  get state(): string {
    return this.lcp?.state ?? 'open';
  }

  get peerMru(): number | undefined {
    return this.lcp?.peerMru ?? this.bundleMru?.();
  }

  carries(family: FamilyName): boolean {
    return this.networks.some((it) => it.family === family && it.negotiation.agreement);
  }

  update(): void {
    const { ifl } = this;
    this.lcp?.setOpen(ifl.isEnabled);
    for (const { family, negotiation } of this.networks) {
      negotiation.setOpen(ifl.isUp && ifl.family(family) !== undefined);
    }
  }

  /** `packet` begins with its protocol field. */
  private receive(number: PppNumber, packet: Buffer): void {
    const { slowPath } = this.ifl.stack;
    const network = this.networkFor(number);
    if (!network && !isLinkProtocol(number)) return this.reject(number, packet);
    const control = decodePacket(packet.subarray(2));
    if (!control) return slowPath.drop(Drop.BadControlMessage);
    if (network) return network.negotiation.receive(control);
    if (number === PppNumber.Lcp) this.noteRejection(control);
    this.lcp?.receive(number, control);
  }

  private networkFor(number: PppNumber): NetworkControl | undefined {
    return this.networks.find((it) => it.number === number && this.ifl.family(it.family));
  }

  // RFC 1661 5.7
  private reject(number: PppNumber, packet: Buffer): void {
    const { ifl } = this;
    ifl.stack.slowPath.drop(Drop.NoListener);
    // RFC 1661 3.6: a family that is merely not open yet is not rejected.
    const protocol = pppProtocol(number);
    if (!ifl.isUp || [...ifl.families()].some(({ type }) => type.protocol === protocol)) return;
    const data = packet.subarray(0, MAX_QUOTED);
    const rejection = { code: Code.ProtocolReject, id: ++this.rejections & 0xff, data };
    ifl.send(pppProtocol(PppNumber.Lcp), encodePacket(rejection));
  }

  private noteRejection({ code, data }: ControlPacket): void {
    if (code !== Number(Code.ProtocolReject) || data.length < 2) return;
    this.networkFor(data.readUInt16BE())?.negotiation.giveUp('the peer does not speak it');
  }
}
