// ARP for IPv4 over Ethernet (RFC 826).

import { Address, MacAddress } from '../../addresses.js';
import { Drop } from '../../forwarding/drops.js';
import type { InterfaceFamily } from '../../interfaces/family.js';
import { selectSource } from '../../interfaces/source-selection.js';
import type { PuntedPacket } from '../../slow-path/punted-packet.js';
import { EtherType } from '../ethernet.js';

const enum Arp {
  Operation = 6,
  SenderStation = 8,
  SenderAddress = 14,
  TargetStation = 18,
  TargetAddress = 24,
  Size = 28,
}

const enum Operation {
  Request = 1,
  Reply = 2,
}

/** Ethernet, IPv4, and the lengths of their addresses. */
const PREAMBLE: Buffer = Buffer.from([0, 1, 8, 0, 6, 4]);

function send(
  iff: InterfaceFamily,
  operation: Operation,
  sender: Address,
  target: Address,
  station: MacAddress,
): void {
  const message = Buffer.alloc(Arp.Size);
  message.set(PREAMBLE);
  message.writeUInt16BE(operation, Arp.Operation);
  message.set(iff.ifl.station!.toBytes(), Arp.SenderStation);
  message.set(sender.toBytes(), Arp.SenderAddress);
  if (operation === Operation.Reply) message.set(station.toBytes(), Arp.TargetStation);
  message.set(target.toBytes(), Arp.TargetAddress);
  iff.ifl.send(EtherType.Arp, message, station);
}

export function solicitByArp(iff: InterfaceFamily, target: Address, station?: MacAddress): void {
  // With no address anywhere, the request is a probe, which is answered too (RFC 5227 2.1.1).
  const sender = selectSource(iff.instance, target, iff) ?? Address.unspecified('ipv4');
  send(iff, Operation.Request, sender, target, station ?? MacAddress.BROADCAST);
}

/** RFC 5227 2.1.1: with no sender address, it leaves no trace in anyone's cache. */
export function probeByArp(iff: InterfaceFamily, target: Address): void {
  send(iff, Operation.Request, Address.unspecified('ipv4'), target, MacAddress.BROADCAST);
}

export function receiveArp(iff: InterfaceFamily, packet: PuntedPacket): void {
  const { slowPath } = iff.stack;
  const message = packet.datagram;
  if (message.length < Arp.Size || !message.subarray(0, Arp.Operation).equals(PREAMBLE)) {
    return slowPath.drop(Drop.BadControlMessage);
  }
  const operation: Operation = message.readUInt16BE(Arp.Operation);
  const station = MacAddress.fromBytes(message, Arp.SenderStation);
  const sender = new Address([message.readInt32BE(Arp.SenderAddress)]);
  const target = new Address([message.readInt32BE(Arp.TargetAddress)]);
  // RFC 1812 3.3.2
  if (station.isGroup) return slowPath.drop(Drop.BadControlMessage);

  // RFC 5227 2.1.1. A switch may reflect our own probe.
  if (!station.equals(iff.ifl.station!)) {
    iff.neighbours.noteClaim(sender.isUnspecified ? target : sender);
    iff.neighbours.follower?.hear(sender, station);
  }
  if (operation === Operation.Request && iff.answersFor(target)) {
    iff.neighbours.learnFromRequest(sender, station);
    send(iff, Operation.Reply, target, sender, station);
  } else {
    const isAnswer = operation === Operation.Reply && !packet.toGroup;
    iff.neighbours.find(sender)?.learn(station, isAnswer);
  }
}
