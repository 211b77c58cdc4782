import { bridgeInput } from '../bridging/input.js';
import type { Forwarder } from '../forwarding/forwarder.js';
import { ipInput } from '../forwarding/input.js';
import type { Packet } from '../forwarding/packet.js';
import { IPV4 } from '../protocols/ipv4/layer.js';
import { IPV6 } from '../protocols/ipv6/layer.js';
import { Punt } from '../slow-path/punt.js';

/** Takes a frame from the demux. Returns whether it goes on to the route lookup. */
export type Input = (path: Forwarder, packet: Packet, argument: number) => boolean;

export function ipv4Input(path: Forwarder, packet: Packet, family: number): boolean {
  return ipInput(path, packet, family, IPV4);
}

export function ipv6Input(path: Forwarder, packet: Packet, family: number): boolean {
  return ipInput(path, packet, family, IPV6);
}

/** For link protocols that the slow path speaks, such as ARP. */
export function listenerInput(path: Forwarder, packet: Packet, protocol: number): boolean {
  path.punt(packet, Punt.Frame, protocol);
  return false;
}

/** A demux entry names its function by its position here. */
export const INPUTS: readonly Input[] = [ipv4Input, ipv6Input, listenerInput, bridgeInput];
