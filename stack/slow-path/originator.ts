import { Drop } from '../forwarding/drops.js';
import type { Forwarder } from '../forwarding/forwarder.js';
import { emit } from '../forwarding/emit.js';
import type { Packet } from '../forwarding/packet.js';
import type { NextHop } from '../next-hops/next-hop.js';
import { UNICAST, Unicast } from '../next-hops/unicast.js';
import { buildDatagram, type Datagram } from '../protocols/datagram.js';
import type { IcmpError } from '../protocols/icmp-errors.js';
import { IPV4 } from '../protocols/ipv4/layer.js';
import { IPV6 } from '../protocols/ipv6/layer.js';
import { loadRouteKey } from '../protocols/network-layer.js';
import type { PuntedPacket } from './punted-packet.js';

export interface SendOptions {
  /** The index of the instance where the lookup begins. */
  readonly instance: number;
  /** The interface index that a link-local destination belongs to. */
  readonly zone?: number;
  /** Skips the route lookup, as after a metadata lookup. */
  readonly nextHop?: NextHop;
}

/** Puts the slow path's packets on the same path as everyone else's. */
export class Originator {
  private readonly packet: Packet;

  constructor(private readonly path: Forwarder) {
    [this.packet] = path.batch;
  }

  send(datagram: Datagram, { instance, zone = 0, nextHop }: SendOptions): void {
    const { path, packet } = this;
    packet.load(buildDatagram(datagram));
    packet.originated = true;
    packet.instance = instance;
    packet.interfaceIndex = zone;
    packet.layer = datagram.source.family === 'ipv4' ? IPV4 : IPV6;
    this.run(() => {
      const fault = packet.layer.parse(packet);
      if (fault !== Drop.None) return path.drop(packet, fault);
      loadRouteKey(packet);
      if (nextHop) path.output(packet, nextHop.id);
      else path.route(packet);
    });
  }

  sendFrame(frame: Uint8Array, interfaceIndex: number, port: number): void {
    this.packet.load(frame);
    this.run(() => this.path.transmit(this.packet, interfaceIndex, port));
  }

  /** Sends a packet that was waiting for a neighbour's station address. */
  resume(held: PuntedPacket, { type, record }: NextHop): void {
    const { path, packet } = this;
    held.restore(packet);
    this.run(() => {
      if (type !== UNICAST) return path.drop(packet, Drop.DeadNextHop);
      emit(path, packet, path.words[record + Unicast.Family], record + Unicast.LinkHeader);
    });
  }

  refuse(offender: PuntedPacket, reason: Drop, error: IcmpError, detail: number = 0): void {
    offender.restore(this.packet);
    this.run(() => this.path.refuse(this.packet, reason, error, detail));
  }

  private run(step: () => void): void {
    this.path.begin();
    step();
    this.path.finish();
  }
}
